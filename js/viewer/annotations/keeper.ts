import { abortable } from "../../base/abort.js";
import { type Draft, readDraft, updateDraft } from "./drafts.js";
import { type Contents, checkLimits, isSameJson, measured, readGeoJson } from "./geojson.js";
import type { PixelSize } from "./measure.js";
import { fingerprintOf, type Shape } from "./shape.js";
import { isSameList, Sheet, without } from "./sheet.js";

/** A draft is written at every change, so imported shapes are in it only while they are this few. */
const MAX_STORED_SHAPES = 5000;
const MAX_STORED_POINTS = 200_000;
/** A browser's storage can hang. The image must not wait for it. */
const READ_PATIENCE_MS = 10_000;

/** Whether the browser holds the user's changes: "partly" is without the shapes of a large import. */
export type Storage = "kept" | "partly" | "unkept";

/** Those with work that closing the page could lose. They outlast their image, and even their viewer. */
const atRisk = new Set<Keeper>();

function askBeforeLeaving(event: BeforeUnloadEvent): void {
  event.preventDefault();
}

const texts = new WeakMap<Shape, string>();

function textOf(shape: Shape): string {
  const text = texts.get(shape) ?? JSON.stringify(shape.feature);
  texts.set(shape, text);
  return text;
}

/** Sees to it that the work on one image's sheet is not lost: stores it, restores it, and asks before leaving. */
export class Keeper {
  readonly sheet = new Sheet();
  readonly key: string;
  /** The file that a link names. */
  url: string | undefined;
  /** The one whose shapes have arrived. */
  linkedUrl: string | undefined;
  /** `undefined` until the user has changed something. */
  storage: Storage | undefined;
  readonly #events = new EventTarget();
  readonly #lasts: boolean;
  #linked: readonly Shape[] = [];
  /** The stored entries that the sheet accounts for. */
  #stored: Draft = { added: [], removed: [] };
  #removedEarlier = new Set<string>();
  #restored: readonly Shape[] = [];
  #reading: Promise<boolean> | undefined;
  #writing: "idle" | "busy" | "again" = "idle";
  #isUnexported = false;
  #isHandedOver = false;
  #isShown = false;

  static withUnsavedWork(key: string): Keeper | undefined {
    return [...atRisk].find((keeper) => keeper.key === key && !keeper.#isShown);
  }

  constructor(key: string, lasts: boolean) {
    this.key = key;
    this.#lasts = lasts;
    this.sheet.onChange((cause) => {
      if (cause === "load" || (cause === "page" && !this.storage)) return;
      if (cause !== "page") this.#isHandedOver = false;
      this.#isUnexported ||= cause === "edit";
      if (cause === "edit") this.#restored = [];
      void this.#write();
    });
  }

  /** `listener` follows each change of `storage` and `isUnexported`. */
  onStatus(listener: () => void, signal: AbortSignal): void {
    this.#events.addEventListener("status", listener, { signal });
  }

  /** Whether the browser refused to store the work. */
  get hasFailed(): boolean {
    return this.#lasts && this.storage === "unkept";
  }

  get isUnexported(): boolean {
    return this.#isUnexported;
  }

  /** Whether the user needs to be told what has become of the work, on leaving the image. */
  get needsWord(): boolean {
    return this.#isUnexported && !(this.#isHandedOver && this.storage === "kept");
  }

  set isShown(shown: boolean) {
    this.#isShown = shown;
    this.#assess();
  }

  noteExport(): void {
    this.#isUnexported = false;
    this.#assess();
  }

  /** The page has read the shapes, presumably to save them. */
  noteHandover(): void {
    this.#isHandedOver = true;
    this.#assess();
  }

  /** Puts back what an earlier visit stored, once. Resolves to whether there was anything. Rejects if it is unusable. */
  restore(): Promise<boolean> {
    const earlier = this.#reading?.catch(() => {}).then(() => false);
    return earlier ?? (this.#reading = this.#read());
  }

  async #read(): Promise<boolean> {
    if (!this.#lasts) return false;
    const reading = abortable(readDraft(this.key), AbortSignal.timeout(READ_PATIENCE_MS));
    // Where the browser offers no storage, nothing was stored.
    const draft = await reading.catch((error: unknown) => {
      if (error instanceof DOMException ? error.name !== "TimeoutError" : !globalThis.indexedDB)
        return undefined;
      throw error;
    });
    if (!draft) return false;
    const { shapes } = readGeoJson(JSON.parse(`[${draft.added.join()}]`), "user");
    for (const [index, shape] of shapes.entries()) texts.set(shape, draft.added[index] ?? "");
    this.#stored.added = draft.added;
    this.#removedEarlier = new Set(draft.removed);
    this.#restored = shapes;
    this.sheet.rewrite((others) => [...shapes, ...others]);
    return shapes.length > 0;
  }

  /** Puts a linked file's shapes under the user's, in place of the last link's. Gives how many stay deleted. */
  link(url: string, { shapes, members }: Contents): number {
    const wasRemoved = (shape: Shape): boolean => this.#removedEarlier.has(fingerprintOf(shape));
    const removed = new Set(this.#removedEarlier.size > 0 ? shapes.filter(wasRemoved) : []);
    const unlinked = (all: readonly Shape[]): Shape[] => all.filter(({ origin }) => origin !== "link");
    const own = unlinked(this.sheet.shapes);
    const shown = without(shapes, own).filter((shape) => !removed.has(shape));
    checkLimits([...shown, ...own]);
    this.#linked = shapes;
    this.linkedUrl = url;
    this.#stored.removed = [...removed].map(fingerprintOf);
    this.sheet.members = { ...this.sheet.members, ...members };
    this.sheet.rewrite((all) => [...shown, ...unlinked(all)]);
    return removed.size;
  }

  /** Goes back to what the link or the page gave. It can be undone. */
  discard(): void {
    this.sheet.change([...this.#linked, ...this.sheet.shapes.filter(({ origin }) => origin === "page")]);
  }

  /**
   * Shows the page's shapes instead. Those that are unchanged stay as they are, so a page may set what it has
   * just read. Gives the user's shapes that are now hidden, if they are from an earlier visit or the page has
   * not read them: they stay stored until `forget`.
   */
  replace(contents: Contents, pixel: PixelSize): readonly Shape[] {
    const { sheet } = this;
    const old = new Map(
      contents.shapes.length > 0 ? sheet.shapes.map((one) => [fingerprintOf(one), one]) : [],
    );
    const shapes = contents.shapes.map((shape) => {
      const fingerprint = old.size > 0 ? fingerprintOf(shape) : "";
      const twin = old.get(fingerprint);
      old.delete(fingerprint);
      return twin && isSameJson(measured(twin, pixel), measured(shape, pixel)) ? twin : shape;
    });
    sheet.members = contents.members;
    if (isSameList(shapes, sheet.shapes) && shapes.length > 0) return [];
    const staying = new Set(shapes);
    const isUnread = this.#isUnexported && !this.#isHandedOver;
    const owed = new Set(isUnread ? sheet.shapes.filter(({ origin }) => origin === "user") : this.#restored);
    const hidden = sheet.shapes.filter((shape) => owed.has(shape) && !staying.has(shape));
    const hiddenTexts = new Set(hidden.map(textOf));
    this.#stored.added = this.#stored.added.filter((text) => !hiddenTexts.has(text));
    this.#restored = this.#restored.filter((shape) => staying.has(shape));
    if (!shapes.some(({ origin }) => origin === "link")) {
      this.url = this.linkedUrl = undefined;
      this.#linked = [];
    }
    if (this.storage) sheet.change(shapes, "page");
    else sheet.reset(shapes, "page");
    return hidden;
  }

  forget(hidden: readonly Shape[]): void {
    // Undo may have brought some back.
    const shown = new Set(this.sheet.shapes);
    const added = hidden.filter((shape) => !shown.has(shape)).map(textOf);
    if (this.#lasts)
      updateDraft(this.key, { added, removed: [] }, { added: [], removed: [] }).catch(() => {});
  }

  #draft(): { draft: Draft; isWhole: boolean } {
    const { shapes } = this.sheet;
    const own = shapes.filter(({ origin }) => origin === "user" || origin === "file");
    const points = own.reduce((total, { pointCount }) => total + pointCount, 0);
    const isSmall = own.length <= MAX_STORED_SHAPES && points <= MAX_STORED_POINTS;
    const added = isSmall ? own : own.filter(({ origin }) => origin === "user");
    const linked = shapes.filter(({ origin }) => origin === "link");
    const present = linked.length === this.#linked.length ? undefined : new Set(linked);
    const removed = present ? this.#linked.filter((shape) => !present.has(shape)) : [];
    const draft = { added: added.map(textOf), removed: removed.map(fingerprintOf) };
    return { draft, isWhole: added.length === own.length };
  }

  /** One write at a time. Changes that come meanwhile share the next. */
  async #write(): Promise<void> {
    const wasIdle = this.#writing === "idle";
    this.storage ??= this.#lasts ? "kept" : "unkept";
    this.#writing = "again";
    this.#assess();
    if (!wasIdle) return;
    while (this.#writing === "again") {
      this.#writing = "busy";
      const { draft, isWhole } = this.#draft();
      if (isWhole && draft.added.length + draft.removed.length === 0) this.#isUnexported = false;
      try {
        if (this.#lasts) await updateDraft(this.key, this.#stored, draft);
        this.#stored = draft;
        if (this.#lasts) this.storage = isWhole ? "kept" : "partly";
      } catch {
        this.storage = "unkept";
      }
    }
    this.#writing = "idle";
    this.#assess();
  }

  /** A private window forgets its storage, so even stored work on the image shown is worth a question. */
  #assess(): void {
    const isStored = this.storage === "kept" && this.#writing === "idle";
    if (this.#isUnexported && (!isStored || (this.#isShown && !this.#isHandedOver))) atRisk.add(this);
    else atRisk.delete(this);
    if (atRisk.size > 0) addEventListener("beforeunload", askBeforeLeaving);
    else removeEventListener("beforeunload", askBeforeLeaving);
    this.#events.dispatchEvent(new Event("status"));
  }
}
