import { type Parts, partsOf } from "../../image/parts.js";
import type { Image, View } from "../../types/api.js";
import { Painter } from "../painter.js";
import { type Look, lookOf } from "./look.js";
import { type Style, styleOf } from "./style.js";

/** One view. The painter draws whatever the style cannot. */
export interface Drawing {
  painter: Painter;
  style: Style | undefined;
}

/** Works out how to draw each view. For an image that has been seen, that is done before the next frame. */
export class Stylist {
  readonly image: Image;
  readonly parts: Parts | undefined;
  /** The last view that has been worked out. */
  drawing: Drawing;
  /** That of the latest view, worked out or not. */
  painter: Painter;
  /** Set while the latest view is being worked out. */
  pending: Promise<void> | undefined;
  readonly #onDrawing: () => void;
  #look: Promise<Look | undefined> | undefined;
  #controller: AbortController | undefined;

  constructor(image: Image, onDrawing: () => void) {
    this.image = image;
    this.parts = partsOf(image);
    this.painter = new Painter(image);
    this.drawing = { painter: this.painter, style: undefined };
    this.#onDrawing = onDrawing;
  }

  setView(view: View = {}): void {
    const { image, parts } = this;
    const painter = new Painter(image, view);
    this.painter = painter;
    const last = this.#controller;
    const controller = new AbortController();
    this.#controller = controller;
    const styling = parts && styleOf(image, parts, () => this.#looking(parts), view, controller.signal);
    this.pending = Promise.resolve(styling)
      .catch(() => undefined)
      .then((style) => {
        if (this.#controller !== controller) return;
        this.drawing = { painter, style };
        this.pending = undefined;
        this.#onDrawing();
      });
    // By then this view waits for what the last has begun, such as an automatic window, and so keeps that going.
    setTimeout(() => last?.abort());
  }

  dispose(): void {
    this.#controller?.abort();
    this.#controller = undefined;
    this.pending = undefined;
  }

  #looking(parts: Parts): Promise<Look | undefined> {
    this.#look ??= lookOf(this.image, parts).catch(() => {
      this.#look = undefined;
      return undefined;
    });
    return this.#look;
  }
}
