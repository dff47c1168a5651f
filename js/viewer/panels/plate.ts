import type { Image, Plate, View } from "../../types/api.js";
import { channelsIn } from "../scene.js";
import { drawThumbnail, LazyThumbnails } from "../thumbnail.js";
import { element } from "../ui/dom.js";

export type Well = Plate["wells"][number];

const THUMBNAIL_SIDE = 160;
const ARROW_STEPS = new Map([
  ["ArrowLeft", [0, -1]],
  ["ArrowRight", [0, 1]],
  ["ArrowUp", [-1, 0]],
  ["ArrowDown", [1, 0]],
]);

export function wellName(plate: Plate, { row, column }: Well): string {
  return `${plate.rows[row]}${plate.columns[column]}`;
}

export interface PlateGridOptions {
  plate: Plate;
  /** The well last seen, which the grid marks. */
  current: Well | undefined;
  /** The plane and channels to draw. Without channels, all wells get those of the first to load. */
  view: View;
  firstField(well: Well): Promise<Image | undefined>;
  onChoose(well: Well): void;
  onError(error: unknown): void;
  signal: AbortSignal;
}

/** The wells of a plate, each loaded only while in view. The grid is one tab stop, with arrow keys inside. */
export class PlateGrid {
  readonly element: HTMLElement;
  readonly #options: PlateGridOptions;
  readonly #buttons = new Map<string, HTMLButtonElement>();
  #channels: View["channels"];
  #tabStop: HTMLButtonElement | undefined;

  constructor(options: PlateGridOptions) {
    const { plate, current = plate.wells[0], signal } = options;
    this.#options = options;
    this.#channels = options.view.channels;
    const thumbnails = new LazyThumbnails(signal, options.onError);
    const grid = element("div", { class: "plate-grid", role: "group", "aria-label": "Wells" });
    grid.style.setProperty("--columns", String(plate.columns.length));
    grid.style.setProperty("--rows", String(plate.rows.length));
    const place = (node: HTMLElement, row: number, column: number): void => {
      node.style.gridArea = `${row + 2} / ${column + 2}`;
      grid.append(node);
    };
    const heading = (kind: string, name: string): HTMLElement =>
      element("span", { class: kind, "aria-hidden": "true" }, name);
    for (const [column, name] of plate.columns.entries()) place(heading("column-name", name), -1, column);
    for (const [row, name] of plate.rows.entries()) place(heading("row-name", name), row, -1);
    for (const well of plate.wells) place(this.#button(well, thumbnails), well.row, well.column);
    this.#setTabStop(this.#buttons.get(`${current?.row},${current?.column}`));
    this.element = element("div", { class: "plate" }, grid);
  }

  focus(): void {
    this.#tabStop?.focus();
  }

  #button(well: Well, thumbnails: LazyThumbnails): HTMLElement {
    const { plate, current, view, firstField, onChoose } = this.#options;
    const frame = thumbnails.frame(async (signal) => {
      const image = await firstField(well);
      if (!image) return undefined;
      const defaults = this.#channels ?? (await image.defaultChannels({ signal }));
      this.#channels ??= defaults;
      const channels = channelsIn(image, this.#channels);
      const z = Math.min(view.z ?? image.defaultPlane.z, image.sizeZ - 1);
      const t = Math.min(view.t ?? image.defaultPlane.t, image.sizeT - 1);
      return drawThumbnail(image, { z, t, channels }, THUMBNAIL_SIDE, signal);
    });
    const label = `Well ${wellName(plate, well)}`;
    const attributes = { type: "button", class: "well", tabindex: -1, title: label, "aria-label": label };
    const button = element("button", { ...attributes, "aria-current": well === current && "true" }, frame);
    button.addEventListener("click", () => onChoose(well));
    button.addEventListener("focus", () => this.#setTabStop(button));
    button.addEventListener("keydown", (event) => this.#step(well, event));
    this.#buttons.set(`${well.row},${well.column}`, button);
    return button;
  }

  #setTabStop(button: HTMLButtonElement | undefined): void {
    this.#tabStop?.setAttribute("tabindex", "-1");
    this.#tabStop = button;
    button?.setAttribute("tabindex", "0");
  }

  /** Left and right go through every well in reading order, so that a sparse plate strands none. */
  #step(from: Well, event: KeyboardEvent): void {
    const [down, right] = ARROW_STEPS.get(event.key) ?? [];
    if (down === undefined || right === undefined) return;
    event.preventDefault();
    const { wells, columns } = this.#options.plate;
    const distance = ({ row, column }: Well): number =>
      ((row - from.row) * columns.length + column - from.column) * (down + right);
    const ahead = wells.filter((well) => distance(well) > 0 && (right !== 0 || well.column === from.column));
    const [next] = ahead.sort((a, b) => distance(a) - distance(b));
    this.#buttons.get(`${next?.row},${next?.column}`)?.focus();
  }
}
