import { gridAt } from "../adapters/grid.js";
import { Painter } from "../adapters/painter.js";
import { onAbort } from "../base/abort.js";
import { messageOf } from "../base/errors.js";
import type { Image, View } from "../types/api.js";
import { turnedSize, upright } from "./map/orientation.js";
import { context2d, element, fill } from "./ui/dom.js";
import { icon } from "./ui/icons.js";
import { Latest } from "./ui/tasks.js";

/** An image without a level this small has no thumbnail: it would cost too much to fetch. */
const MAX_LEVEL_PIXELS = 2 ** 25;
/** What is only scrolled past is not loaded. */
const LOAD_DELAY_MS = 80;

export interface Thumbnail {
  canvas: HTMLCanvasElement;
  /** From level-0 pixels to the canvas's. */
  transform: DOMMatrix;
}

/** The whole image, upright, in a square of `side` CSS pixels. `view.z` indexes level 0. */
export async function drawThumbnail(
  image: Image,
  view: View,
  side: number,
  signal: AbortSignal,
): Promise<Thumbnail | undefined> {
  if (image.levels.every(({ width, height }) => width * height > MAX_LEVEL_PIXELS)) return undefined;
  const longestSide = Math.round(side * devicePixelRatio);
  const scale = Math.max(image.width, image.height) / longestSide;
  const grid = gridAt(image, scale, longestSide, longestSide);
  const bitmap = await new Painter(image, view).paint({ grid, column: 0, row: 0, signal });

  const thumbnail = blankThumbnail(image, longestSide);
  const context = context2d(thumbnail.canvas);
  context.setTransform(thumbnail.transform.scale(scale));
  context.drawImage(bitmap, 0, 0);
  bitmap.close();
  return thumbnail;
}

function blankThumbnail(image: Image, longestSide: number): Thumbnail {
  const { radians, mirrored } = upright(image.orientation);
  const scale = longestSide / Math.max(image.width, image.height);
  const size = turnedSize(image.width, image.height, radians);
  const [width = 1, height = 1] = size.map((length) => Math.max(1, Math.round(length * scale)));
  const transform = new DOMMatrix()
    .translate(width / 2, height / 2)
    .scale(mirrored ? -scale : scale, scale)
    .rotate((radians * 180) / Math.PI)
    .translate(-image.width / 2, -image.height / 2);
  return { canvas: element("canvas", { width, height }), transform };
}

type Draw = (signal: AbortSignal) => Promise<Thumbnail | undefined>;

/** Frames that load their picture while they are in view, and stop if they leave it first. */
export class LazyThumbnails {
  readonly #waiting = new Map<Element, { draw: Draw; task: Latest }>();
  readonly #observer = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) this.#update(target, isIntersecting);
  });

  readonly #onError: ((error: unknown) => void) | undefined;

  constructor(signal: AbortSignal, onError?: (error: unknown) => void) {
    this.#onError = onError;
    onAbort(signal, () => {
      this.#observer.disconnect();
      for (const { task } of this.#waiting.values()) task.stop();
    });
  }

  frame(draw: Draw): HTMLElement {
    const frame = element("span", { class: "thumbnail" });
    this.#waiting.set(frame, { draw, task: new Latest() });
    this.#observer.observe(frame);
    return frame;
  }

  #update(frame: Element, inView: boolean): void {
    const waiting = this.#waiting.get(frame);
    waiting?.task.stop();
    if (!waiting || !inView) return;
    const load = async (signal: AbortSignal): Promise<void> => {
      fill(frame, (await waiting.draw(signal))?.canvas ?? icon("images"));
      frame.removeAttribute("title");
      this.#waiting.delete(frame);
      this.#observer.unobserve(frame);
    };
    // A failed frame tries again when it next comes into view.
    waiting.task.run(LOAD_DELAY_MS, load, (error) => {
      fill(frame, icon("alert"));
      frame.setAttribute("title", messageOf(error));
      this.#onError?.(error);
    });
  }
}
