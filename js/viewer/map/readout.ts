import type { Image, Plane } from "../../types/api.js";
import { type Child, element, fill } from "../ui/dom.js";
import { Latest } from "../ui/tasks.js";
import { formatSample } from "../ui/text.js";
import type { ImageMap } from "./image-map.js";
import type { LabelLayers } from "./label-layers.js";
import { formatZoom } from "./magnification.js";

/** Each value may cost a full-resolution tile, so the pointer has to rest first. */
const REST_MS = 70;
const MAX_CHANNELS = 8;

async function valueAt(image: Image, plane: Plane, x: number, y: number): Promise<string> {
  const { data } = await image.readRegion({ ...plane, x, y, width: 1, height: 1 });
  return [...data].map((value) => formatSample(value, image.dtype === "float32")).join(", ");
}

function entry(name: string, value: string, color?: string): HTMLElement {
  const dot = color !== undefined && element("i", { class: "dot" });
  if (dot) dot.style.background = color;
  const label = element("span", { class: "entry-name" }, name);
  return element("span", { class: "entry" }, dot, label, " ", element("b", {}, value), " ");
}

/** The line under the map: the zoom, and the stored values at the pointer or, by keyboard, at the centre. */
export class Readout {
  readonly element = element("div", { class: "readout" });
  readonly #values = element("div", { class: "readout-values" });
  readonly #imageMap: ImageMap;
  readonly #layers: Pick<LabelLayers, "at">[];
  readonly #reading: Latest;
  #point: number[] | undefined;

  constructor(imageMap: ImageMap, layers: Pick<LabelLayers, "at">[]) {
    const { map, camera, scene } = imageMap;
    const zoom = element("span", { class: "readout-zoom", title: "Zoom" });
    this.#imageMap = imageMap;
    this.#layers = layers;
    this.#reading = new Latest(scene.signal);
    this.element.append(this.#values, zoom);
    imageMap.onMove(() => {
      zoom.textContent = `${formatZoom(scene.image, camera.zoom)}${camera.degrees ? ` · ${camera.degrees}°` : ""}`;
    });
    map.on(["pointermove", "click"], (event) => {
      if ("coordinate" in event && !("dragging" in event && event.dragging))
        this.#read(event.coordinate as number[]);
    });
    const target = map.getTargetElement();
    target?.addEventListener("keyup", () => this.#read(map.getView().getCenter()));
    scene.on(["plane", "channels", "overlays"], () => this.#read(this.#point));
  }

  #read(point: number[] | undefined): void {
    const { image, projection, position } = this.#imageMap.scene;
    const { width, height } = image;
    const [x, y] = [Math.floor(point?.[0] ?? -1), Math.floor(-(point?.[1] ?? 1))];
    this.#point = point;
    this.#reading.stop();
    if (x < 0 || y < 0 || x >= width || y >= height) {
      fill(this.#values);
      return;
    }
    // The values are of one plane, which a projection must not be taken for.
    const plane = projection && entry("on plane", String(position.z + 1));
    const show = (...values: Child[]): void =>
      fill(this.#values, entry("x", String(x)), entry("y", String(y)), plane, ...values);
    const read = async (signal: AbortSignal): Promise<void> => {
      const entries = await Promise.all([
        ...this.#channelValues(x, y, signal),
        ...this.#labelValues(x, y, signal),
      ]);
      if (!signal.aborted) show(...entries);
    };
    show();
    this.#reading.run(REST_MS, read, () => show(entry("Value", "unreadable")));
  }

  #channelValues(x: number, y: number, signal: AbortSignal): Promise<HTMLElement>[] {
    const { scene } = this.#imageMap;
    const { z, t } = scene.position;
    const shown = [...scene.channels.entries()].filter(([, { on }]) => on).slice(0, MAX_CHANNELS);
    return shown.map(async ([setting, { name, color, colormap }]) => {
      const value = await valueAt(scene.image, { z, t, c: scene.storedChannel(setting), signal }, x, y);
      return scene.channels.length > 1
        ? entry(name, value, colormap ? undefined : color)
        : entry("Value", value);
    });
  }

  #labelValues(x: number, y: number, signal: AbortSignal): Promise<HTMLElement>[] {
    return this.#layers
      .flatMap((layer) => layer.at({ x: x + 0.5, y: y + 0.5 }))
      .map(async ({ name, image, plane, x, y }) =>
        entry(name, await valueAt(image, { ...plane, signal }, x, y)),
      );
  }
}
