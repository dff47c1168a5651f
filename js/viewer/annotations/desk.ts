import { onAbort } from "../../base/abort.js";
import type { ImageMap } from "../map/image-map.js";
import type { Shell } from "../shell.js";
import { element, textButton } from "../ui/dom.js";
import { download } from "../ui/download.js";
import type { Notices } from "../ui/notices.js";
import { Latest } from "../ui/tasks.js";
import { formatCount } from "../ui/text.js";
import { Caption } from "./caption.js";
import { Editor } from "./editor.js";
import { readFile, readUrl } from "./files.js";
import { type Contents, checkLimits, geoJsonText } from "./geojson.js";
import { overlap } from "./geometry.js";
import type { Keeper } from "./keeper.js";
import { editByKeyboard, KEY_HELP } from "./keys.js";
import type { PixelSize } from "./measure.js";
import { annotationPanel, STORAGE_NOTES } from "./panel.js";
import { planeOf, type Shape } from "./shape.js";
import { without } from "./sheet.js";
import { crosshair, toolbar } from "./toolbar.js";

const TOAST_MS = 5000;
const READING = "Reading annotations…";
const NOT_READ = "The annotations could not be read";
const RESTORED = "Your earlier annotations are back";
const HIDDEN = "This page has replaced your earlier annotations";
const LEFT = "Your annotations of the last image are not exported";
const NOT_STORED = "Your annotations are not stored";

function exportSheet(keeper: Keeper, name: string, pixel: PixelSize): void {
  download(new Blob(geoJsonText(keeper.sheet, pixel), { type: "application/geo+json" }), `${name}.geojson`);
  keeper.noteExport();
}

/** Tells, on the next image, what has become of the work on this one. */
export type Farewell = (notices: Notices, next: Keeper) => void;

/** The annotations of the image on the screen: their tools, their files, and what the user is told of them. */
export class Desk {
  readonly keeper: Keeper;
  readonly pixelSize: PixelSize;
  readonly #editor: Editor;
  readonly #notices: Notices;
  readonly #signal: AbortSignal;
  /** For an exported file, without its ending. */
  readonly #name: string;

  constructor(shell: Shell, imageMap: ImageMap, keeper: Keeper, name: string) {
    const { image, signal } = imageMap.scene;
    const editor = new Editor(imageMap, keeper.sheet, shell.notices);
    const caption = new Caption(editor);
    const target = imageMap.map.getTargetElement() as HTMLElement;
    this.keeper = keeper;
    this.pixelSize = image.pixelSize;
    this.#editor = editor;
    this.#notices = shell.notices;
    this.#signal = signal;
    this.#name = name;
    target.after(crosshair(editor), toolbar(editor));
    target.parentElement?.append(caption.element);
    target.setAttribute("aria-label", `${target.getAttribute("aria-label")} ${KEY_HELP}`);
    editByKeyboard(target, editor, () => caption.rename());
    const actions = { onImport: (files: File[]) => void this.import(files), onExport: () => this.#export() };
    shell.setPanel("Annotations", () => annotationPanel(editor, keeper, actions));
    keeper.isShown = true;
    onAbort(signal, () => {
      keeper.isShown = false;
    });
    keeper.sheet.onChange((cause) => {
      if (cause === "edit") for (const headline of [RESTORED, LEFT]) this.#notices.remove(headline);
    }, signal);
    this.#warnIfUnstored();
  }

  /** Holds nothing of the map, which is about to go. */
  get farewell(): Farewell {
    const [keeper, name, pixel] = [this.keeper, this.#name, this.pixelSize];
    return (notices, next) => {
      if (next === keeper || !keeper.needsWord) return;
      const fate =
        keeper.storage === "kept"
          ? "This browser keeps them for when you return to"
          : "Closing the page will lose some or all of those on";
      const save = textButton("Export them", () => {
        exportSheet(keeper, name, pixel);
        notices.remove(LEFT);
      });
      notices.show(
        keeper.storage === "kept" ? "info" : "warning",
        LEFT,
        element("p", {}, `${fate} ${name}.`),
        save,
      );
    };
  }

  announceRestored(): void {
    const text = element("p", {}, "This browser kept the changes that you made to this image.");
    this.#notices.show(
      "info",
      RESTORED,
      text,
      this.#action("Discard them", RESTORED, () => {
        this.#editor.use("select");
        this.keeper.discard();
      }),
    );
  }

  /** Shows the page's shapes in place of all others. */
  replace(contents: Contents): void {
    const { keeper } = this;
    const url = keeper.url;
    const hidden = keeper.replace(contents, this.pixelSize);
    this.#notices.remove(RESTORED);
    if (url !== keeper.url) this.#editor.imageMap.scene.changed("overlays");
    if (hidden.length === 0) return;
    const text = element("p", {}, `It left out ${formatCount(hidden.length, "shape")} of yours.`);
    const restore = this.#action("Restore", HIDDEN, () =>
      this.#add({ shapes: hidden, members: {} }, "your earlier work"),
    );
    this.#notices.show(
      "info",
      HIDDEN,
      text,
      restore,
      " ",
      this.#action("Discard", HIDDEN, () => keeper.forget(hidden)),
    );
  }

  async import(files: File[]): Promise<void> {
    this.#notices.remove(NOT_READ);
    for (const file of files)
      await this.#read(readFile(file), (contents) => this.#signal.aborted || this.#add(contents, file.name));
  }

  /** Shows the file that a link names. It lands on this image's sheet, even if the user has moved on. */
  async follow(url: string): Promise<void> {
    const { keeper } = this;
    keeper.url = url;
    await this.#read(readUrl(url), (contents) => {
      if (keeper.url !== url) return;
      const removed = keeper.link(url, contents);
      if (this.#signal.aborted) return;
      if (removed > 0) this.announceRestored();
      const remarks = this.#remarks(contents.shapes);
      if (remarks.length > 0)
        this.#notices.show("info", "Not all linked annotations are in view", ...remarks);
    });
  }

  async #read(reading: Promise<Contents>, use: (contents: Contents) => void): Promise<void> {
    this.#notices.show("info", READING);
    try {
      use(await reading);
    } catch (error) {
      if (!this.#signal.aborted) this.#notices.fail(NOT_READ, error);
    }
    if (!this.#signal.aborted) this.#notices.remove(READING);
  }

  /** A shape that is there already gives way to the new version of it. */
  #add({ shapes, members }: Contents, from: string): void {
    const { sheet } = this.keeper;
    const staying = without(sheet.shapes, shapes);
    const replaced = sheet.shapes.length - staying.length;
    const all = [...staying, ...shapes];
    checkLimits(all);
    sheet.members = { ...sheet.members, ...members };
    sheet.change(all, "import");
    this.#editor.hide(false);
    const headline = `${formatCount(shapes.length, "shape")} from ${from}`;
    const remarks = this.#remarks(shapes);
    if (replaced > 0)
      remarks.unshift(element("p", {}, `They replace ${formatCount(replaced, "earlier version")}.`));
    this.#notices.show("info", headline, ...remarks);
    const dismiss = (): void => this.#notices.remove(headline);
    if (remarks.length === 0) new Latest(this.#signal).run(TOAST_MS, dismiss, reportError);
  }

  /** Why some shapes cannot be seen. */
  #remarks(shapes: readonly Shape[]): HTMLElement[] {
    const { width, height, sizeZ, sizeT } = this.#editor.imageMap.scene.image;
    const isOutside = (shape: Shape): boolean => {
      const { z, t } = planeOf(shape);
      return !overlap(shape.box, [0, 0, width, height]) || z < 0 || z >= sizeZ || t < 0 || t >= sizeT;
    };
    const drawable = shapes.filter(({ pointCount }) => pointCount > 0);
    const outside = drawable.filter(isOutside).length;
    const elsewhere = drawable.filter((shape) => !isOutside(shape) && !this.#editor.isOnPlane(shape)).length;
    const remarks = [
      outside > 0 && `Outside this image: ${formatCount(outside, "shape")}. The file may belong to another.`,
      elsewhere > 0 && `On other planes: ${formatCount(elsewhere, "shape")}.`,
    ];
    return remarks.flatMap((text) => (text ? element("p", {}, text) : []));
  }

  #export(): void {
    exportSheet(this.keeper, this.#name, this.pixelSize);
    this.#notices.remove(NOT_STORED);
  }

  #action(label: string, headline: string, action: () => void): HTMLElement {
    return textButton(label, () => {
      this.#editor.focus();
      this.#notices.remove(headline);
      action();
    });
  }

  /** Says so once, when storing work that could have been stored fails. */
  #warnIfUnstored(): void {
    const { keeper } = this;
    let hasWarned = false;
    keeper.onStatus(() => {
      if (hasWarned || !keeper.hasFailed || !keeper.isUnexported) return;
      hasWarned = true;
      const save = this.#action("Export", NOT_STORED, () => this.#export());
      this.#notices.show("warning", NOT_STORED, element("p", {}, STORAGE_NOTES.unkept), save);
    }, this.#signal);
  }
}
