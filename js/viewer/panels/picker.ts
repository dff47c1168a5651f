import type { Image } from "../../types/api.js";
import { drawThumbnail, LazyThumbnails } from "../thumbnail.js";
import { element, pagedList, section } from "../ui/dom.js";
import { icon } from "../ui/icons.js";

const THUMBNAIL_SIDE = 64;

export interface Pick {
  /** Names the choice among all that a dataset offers. */
  key: string;
  name: string;
  note?: string;
  /** The picture for its thumbnail, or the icon that stands in for one. */
  preview: (() => Promise<Image>) | "hidden" | "plate";
  choose(): void;
}

/** Titled lists of images, fields or plates to choose from. */
export class Picker {
  readonly element = element("div");
  readonly #buttons = new Map<string, HTMLElement>();
  readonly #thumbnails: LazyThumbnails;
  #currentKey = "";

  constructor(groups: Record<string, Pick[]>, signal: AbortSignal) {
    this.#thumbnails = new LazyThumbnails(signal);
    for (const [title, picks] of Object.entries(groups)) {
      const list = pagedList("picks", picks, (pick) => this.#button(pick));
      if (picks.length > 0) this.element.append(section(title, undefined, list));
    }
  }

  get isEmpty(): boolean {
    return this.#buttons.size === 0;
  }

  mark(key: string): void {
    this.#buttons.get(this.#currentKey)?.removeAttribute("aria-current");
    this.#buttons.get(key)?.setAttribute("aria-current", "true");
    this.#currentKey = key;
  }

  #button({ key, name, note, preview, choose }: Pick): HTMLElement {
    const frame =
      typeof preview === "string"
        ? element("span", { class: "thumbnail" }, icon(preview))
        : this.#thumbnails.frame(async (signal) => {
            const image = await preview();
            return drawThumbnail(image, image.defaultPlane, THUMBNAIL_SIDE, signal);
          });
    const text = element(
      "span",
      {},
      element("b", {}, name),
      note && element("span", { class: "hint" }, note),
    );
    const attributes = { type: "button", class: "pick", "aria-current": key === this.#currentKey && "true" };
    const button = element("button", attributes, frame, text);
    button.addEventListener("click", choose);
    this.#buttons.set(key, button);
    return button;
  }
}
