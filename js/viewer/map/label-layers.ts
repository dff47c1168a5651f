import TileLayer from "ol/layer/Tile.js";
import { type Point, planeFor, storedGrids } from "../../adapters/grid.js";
import { tileSource } from "../../adapters/openlayers.js";
import type { Image, Plane, View } from "../../types/api.js";
import type { Notices } from "../ui/notices.js";
import { type ImageMap, reportTileFailures } from "./image-map.js";

const FAILED = "The labels could not be shown";
const ABOVE_PICTURE = 1;

/** A pixel of an image that lies over the picture. */
export interface LayerPixel {
  name: string;
  image: Image;
  plane: Plane;
  x: number;
  y: number;
}

/** The pixel of `image`, if any, that covers a point on a plane of its parent. */
export function pixelUnder(name: string, image: Image, at: View, point: Point): LayerPixel[] {
  const [grid] = storedGrids(image);
  const plane = planeFor(image, 0, at);
  if (!grid || !plane) return [];
  const x = Math.floor((point.x - grid.corner.x) / grid.scale.x);
  const y = Math.floor((point.y - grid.corner.y) / grid.scale.y);
  const inside = x >= 0 && y >= 0 && x < image.width && y < image.height;
  return inside ? [{ name, image, plane, x, y }] : [];
}

/** The segmentations of a scene's image, each opened when it is first switched on. */
export class LabelLayers {
  readonly #imageMap: ImageMap;
  readonly #notices: Notices;
  readonly #opening = new Set<number>();
  readonly #open = new Map<number, { name: string; image: Image; layer: TileLayer }>();

  constructor(imageMap: ImageMap, notices: Notices) {
    this.#imageMap = imageMap;
    this.#notices = notices;
    imageMap.scene.on(["overlays"], () => this.#update());
    this.#update();
  }

  /** The pixel of each shown segmentation that covers a point of the picture. */
  at(point: Point): LayerPixel[] {
    return [...this.#open.values()].flatMap(({ name, image, layer }) =>
      layer.getVisible() ? pixelUnder(name, image, this.#imageMap.scene.plane, point) : [],
    );
  }

  #update(): void {
    const { overlays, signal } = this.#imageMap.scene;
    for (const [index, { layer }] of this.#open) {
      layer.setVisible(overlays.labels.has(index));
      layer.setOpacity(overlays.opacity);
    }
    for (const index of overlays.labels) {
      if (this.#opening.has(index)) continue;
      this.#opening.add(index);
      this.#add(index).catch((error: unknown) => {
        this.#opening.delete(index);
        if (!signal.aborted) this.#notices.fail(FAILED, error);
      });
    }
  }

  async #add(index: number): Promise<void> {
    const { map, scene } = this.#imageMap;
    const entry = scene.image.labels[index];
    const image = await entry?.image();
    if (!entry || !image || scene.signal.aborted) return;
    const source = tileSource(image, scene.planes);
    const layer = new TileLayer({ source, zIndex: ABOVE_PICTURE, className: "labels" });
    reportTileFailures(source, scene, this.#notices, FAILED);
    scene.on(["plane"], () => source.setView(scene.planes));
    this.#open.set(index, { name: entry.name, image, layer });
    this.#update();
    map.addLayer(layer);
  }
}
