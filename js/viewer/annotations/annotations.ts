import { onAbort } from "../../base/abort.js";
import type { Source } from "../../types/api.js";
import { nameOf } from "../drop.js";
import type { Link } from "../link.js";
import type { ImageMap } from "../map/image-map.js";
import type { Shell } from "../shell.js";
import { Desk, type Farewell } from "./desk.js";
import { type Contents, readGeoJson, writeGeoJson } from "./geojson.js";
import { type Identity, identityOf } from "./identity.js";
import { Keeper } from "./keeper.js";
import type { AnnotationCollection, AnnotationInput } from "./types.js";

const NOTHING: Contents = { shapes: [], members: {} };
const REFUSED = "The page’s annotations cannot be shown";

/** What was given while no image was on the screen, and the source that it was given for. */
interface Waiting {
  contents?: Contents;
  files: File[];
  sourceKey?: string;
}

/** What tells an image from the others of its file, for a draft's key and an exported file's name. */
function placeName({ image = 0, plate, row, column, field = 0 }: Link): string {
  if (plate === undefined || row === undefined || column === undefined)
    return image ? `-image${image + 1}` : "";
  return `${plate ? `-plate${plate + 1}` : ""}-row${row + 1}-column${column + 1}-field${field + 1}`;
}

/** All that the rest of the viewer knows of annotations. Each image keeps its own, so leaving one loses nothing. */
export class Annotations {
  readonly #shell: Shell;
  readonly #onChange: () => void;
  /** Those of the source's images that have been shown. */
  readonly #keepers = new Map<string, Keeper>();
  #source: (Identity & { name: string; signal: AbortSignal }) | undefined;
  #desk: Desk | undefined;
  /** It outlasts the desk while another view of its image is being made. */
  #shown: Pick<Desk, "keeper" | "pixelSize"> | undefined;
  #waiting: Waiting = { files: [] };
  #farewell: Farewell | undefined;
  #wantedUrl: string | undefined;

  /** `onChange` follows each change that the user makes. */
  constructor(shell: Shell, onChange: () => void) {
    this.#shell = shell;
    this.#onChange = onChange;
  }

  get collection(): AnnotationCollection {
    const { keeper, pixelSize } = this.#shown ?? {};
    const { contents } = this.#waiting;
    if (!contents) keeper?.noteHandover();
    return writeGeoJson(contents ?? keeper?.sheet ?? NOTHING, pixelSize);
  }

  /** Throws, and changes nothing, if it cannot be used. */
  set collection(value: AnnotationInput | null | undefined) {
    this.#shell.notices.remove(REFUSED);
    let contents = NOTHING;
    try {
      if (value != null) contents = readGeoJson(value, "page");
    } catch (error) {
      this.#shell.notices.fail(REFUSED, error);
      throw error;
    }
    if (this.#desk) this.#desk.replace(contents);
    else this.#wait().contents = contents;
  }

  /** The file that the link names for the image shown. */
  get url(): string | undefined {
    return this.#desk ? this.#desk.keeper.url : this.#wantedUrl;
  }

  /** The images that are mounted belong to this source, until `signal` aborts. */
  useSource(source: Source, signal: AbortSignal): void {
    const identity = identityOf(source);
    if (identity.key !== this.#source?.key) this.#keepers.clear();
    const name = nameOf(source).replace(/(\.ome)?\.\w+$/i, "") || "annotations";
    this.#source = { ...identity, name, signal };
    this.#wait();
    onAbort(signal, () => this.leave());
  }

  /** The image has gone from the screen, and is not about to come back. */
  leave(): void {
    this.#shown = undefined;
  }

  /** Adds the layers, the tools and the panel, for as long as the scene lasts. */
  async mount(imageMap: ImageMap, place: Link, url: string | undefined): Promise<void> {
    const { image, signal } = imageMap.scene;
    const { key: sourceKey = "", name = "", lasts = false } = this.#source ?? {};
    const key = `${sourceKey} ${placeName(place)} ${image.width}x${image.height}`;
    const keeper = this.#keepers.get(key) ?? Keeper.withUnsavedWork(key) ?? new Keeper(key, lasts);
    this.#keepers.set(key, keeper);
    this.#wantedUrl = url ?? keeper.url;
    const isRestored = await keeper.restore().catch((error: unknown) => {
      if (!signal.aborted) this.#shell.notices.fail("Your earlier annotations could not be restored", error);
    });
    if (signal.aborted) return;

    const desk = new Desk(this.#shell, imageMap, keeper, name + placeName(place));
    const { contents, files } = this.#wait();
    this.#desk = desk;
    this.#shown = { keeper, pixelSize: desk.pixelSize };
    this.#waiting = { files: [] };
    this.#farewell?.(this.#shell.notices, keeper);
    this.#farewell = desk.farewell;
    onAbort(signal, () => {
      this.#desk = undefined;
    });
    keeper.sheet.onChange((cause) => (cause === "edit" || cause === "import") && this.#onChange(), signal);
    if (isRestored) desk.announceRestored();
    if (contents) desk.replace(contents);
    if (url && url !== keeper.linkedUrl) void desk.follow(url);
    else if (url) keeper.url = url;
    if (files.length > 0) void desk.import(files);
  }

  /** Adds the files' shapes to the image shown, or else to the next one. */
  import(files: File[]): void {
    if (this.#desk) void this.#desk.import(files);
    else {
      this.#wait().files.push(...files);
      this.#shell.notices.show("info", "The annotations will go on the next image shown");
    }
  }

  /** What waited for a source that never came on the screen must not land on another. */
  #wait(): Waiting {
    const sourceKey = this.#source?.signal.aborted ? undefined : this.#source?.key;
    const { sourceKey: meantFor = sourceKey } = this.#waiting;
    if (meantFor !== sourceKey) this.#waiting = { files: [] };
    this.#waiting.sourceKey = sourceKey;
    return this.#waiting;
  }
}
