// OpenLayers can turn a map but not mirror it. A style sheet mirrors the picture, and this file the input.
import PointerInteraction from "ol/interaction/Pointer.js";
import OlMap from "ol/Map.js";
import type MapBrowserEvent from "ol/MapBrowserEvent.js";
import type { Pixel } from "ol/pixel.js";

export class MirroredMap extends OlMap {
  override getEventPixel(event: Parameters<OlMap["getEventPixel"]>[0]): Pixel {
    const [x = 0, y = 0] = super.getEventPixel(event);
    return [(this.getSize()?.[0] ?? 0) - x, y];
  }
}

/** Two fingers that twist less than this are only zooming. */
const TWIST_THRESHOLD_RADIANS = 0.3;

/** Rotates with two fingers. OpenLayers' own gesture reads the screen directly, and so ignores a mirror. */
export class Twist extends PointerInteraction {
  #angle: number | undefined;
  #twisted = 0;

  constructor() {
    super({ stopDown: () => false });
  }

  protected override handleDownEvent(): boolean {
    this.#angle = undefined;
    this.#twisted = 0;
    return this.targetPointers.length > 1;
  }

  protected override handleUpEvent(): boolean {
    return false;
  }

  protected override handleDragEvent({ map }: MapBrowserEvent): void {
    const [x1 = 0, y1 = 0, x2 = 0, y2 = 0] = this.targetPointers.flatMap((finger) =>
      map.getEventPixel(finger),
    );
    const angle = Math.atan2(y2 - y1, x2 - x1);
    const change = angle - (this.#angle ?? angle);
    const step = Math.atan2(Math.sin(change), Math.cos(change));
    this.#angle = angle;
    if (Math.abs(this.#twisted) < TWIST_THRESHOLD_RADIANS) this.#twisted += step;
    else map.getView().adjustRotation(step, map.getCoordinateFromPixel([(x1 + x2) / 2, (y1 + y2) / 2]));
  }
}
