import { drawThumbnail, type Thumbnail } from "../thumbnail.js";
import { element, fill } from "../ui/dom.js";
import { svg } from "../ui/icons.js";
import { Latest } from "../ui/tasks.js";
import type { ImageMap } from "./image-map.js";

const SIDE = 168;
const REDRAW_DELAY_MS = 150;

/** The whole image with the part in view outlined, while that is not all of it. Pressing it moves there. */
export class Overview {
  readonly element = element("div", { class: "overview floating", "aria-hidden": "true", hidden: true });
  readonly #imageMap: ImageMap;
  readonly #outline = svg("polygon", {});
  readonly #drawing: Latest;
  #thumbnail: Thumbnail | undefined;
  #stale = true;

  constructor(imageMap: ImageMap) {
    this.#imageMap = imageMap;
    this.#drawing = new Latest(imageMap.scene.signal);
    imageMap.onMove(() => this.#update());
    imageMap.scene.on(["plane", "channels"], () => {
      this.#stale = true;
      this.#update();
    });
    this.element.addEventListener("pointerdown", (event) => {
      this.element.setPointerCapture(event.pointerId);
      this.#moveTo(event);
    });
    this.element.addEventListener("pointermove", (event) => {
      if (this.element.hasPointerCapture(event.pointerId)) this.#moveTo(event);
    });
  }

  #update(): void {
    const needed = !this.#allInView();
    this.element.hidden = !needed || !this.#thumbnail;
    if (needed && this.#stale) this.#redraw();
    const points = this.#screenCorners().map((corner) => this.#thumbnail?.transform.transformPoint(corner));
    if (this.#thumbnail)
      this.#outline.setAttribute("points", points.map((at) => `${at?.x},${at?.y}`).join(" "));
  }

  #redraw(): void {
    const { scene } = this.#imageMap;
    const draw = async (signal: AbortSignal): Promise<void> => {
      const thumbnail = await drawThumbnail(scene.image, scene.view, SIDE, signal);
      if (!thumbnail || signal.aborted) return;
      const viewBox = `0 0 ${thumbnail.canvas.width} ${thumbnail.canvas.height}`;
      fill(this.element, thumbnail.canvas, svg("svg", { viewBox }, this.#outline));
      this.#thumbnail = thumbnail;
      this.#update();
    };
    this.#stale = false;
    // The map reports what is wrong with the file; the overview hides, and tries again at the next move.
    this.#drawing.run(REDRAW_DELAY_MS, draw, () => {
      this.#stale = true;
      this.#thumbnail = undefined;
      this.element.hidden = true;
    });
  }

  /** In level-0 pixels. */
  #screenCorners(): DOMPointInit[] {
    const { map } = this.#imageMap;
    const [width = 0, height = 0] = map.getSize() ?? [];
    return [0, 1, 2, 3].map((corner) => {
      const pixel = [corner === 1 || corner === 2 ? width : 0, corner < 2 ? 0 : height];
      const [x = 0, y = 0] = map.getCoordinateFromPixel(pixel) ?? [];
      return { x, y: -y };
    });
  }

  #allInView(): boolean {
    const { map, scene } = this.#imageMap;
    const [width = 0, height = 0] = map.getSize() ?? [];
    return [0, 1, 2, 3].every((corner) => {
      const coordinate = [corner % 2 ? scene.image.width : 0, corner < 2 ? 0 : -scene.image.height];
      const [x = 0, y = 0] = map.getPixelFromCoordinate(coordinate) ?? [];
      return x >= 0 && x <= width && y >= 0 && y <= height;
    });
  }

  #moveTo({ clientX, clientY }: PointerEvent): void {
    if (!this.#thumbnail) return;
    const { canvas, transform } = this.#thumbnail;
    const box = canvas.getBoundingClientRect();
    const scale = canvas.width / box.width;
    const pressed = { x: (clientX - box.left) * scale, y: (clientY - box.top) * scale };
    const { x, y } = transform.inverse().transformPoint(pressed);
    this.#imageMap.camera.centerOn(x, y);
  }
}
