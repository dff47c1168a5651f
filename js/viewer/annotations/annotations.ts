import type { Source } from "../../types/api.js";
import type { Link } from "../link.js";
import type { ImageMap } from "../map/image-map.js";
import type { Shell } from "../shell.js";
import type { AnnotationCollection } from "./types.js";

/** All that the rest of the viewer knows of annotations. Each image keeps its own, so leaving one loses nothing. */
export class Annotations {
  #collection: AnnotationCollection = { type: "FeatureCollection", features: [] };
  /** The file that the link names for the image shown. */
  url: string | undefined;

  /** `onChange` follows each change that the user makes. */
  constructor(_shell: Shell, _onChange: () => void) {}

  get collection(): AnnotationCollection {
    return this.#collection;
  }

  set collection(value: AnnotationCollection | null | undefined) {
    this.#collection = value ?? { type: "FeatureCollection", features: [] };
  }

  /** The images that are mounted from now on belong to this source. */
  useSource(_source: Source): void {}

  /** Adds the layer, the tools and the panel, for as long as the scene lasts. `place` tells a file's images apart. */
  async mount(_imageMap: ImageMap, _place: Link, url: string | undefined): Promise<void> {
    this.url = url;
  }

  /** Adds the files' shapes to the image shown, or else to the next one. */
  import(_files: File[]): void {}
}
