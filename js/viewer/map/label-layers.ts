import TileLayer from "ol/layer/Tile.js";
import { planeFor, storedGrids } from "../../adapters/grid.js";
import { tileSource } from "../../adapters/openlayers.js";
import type { Image, Plane } from "../../types/api.js";
import type { Notices } from "../ui/notices.js";
import { type ImageMap, reportTileFailures } from "./image-map.js";

const FAILED = "The labels could not be shown";
const ABOVE_PICTURE = 1;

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
  at(point: { x: number; y: number }): { name: string; image: Image; plane: Plane; x: number; y: number }[] {
    return [...this.#open.values()].flatMap(({ name, image, layer }) => {
      const [grid] = storedGrids(image);
      const plane = planeFor(image, 0, this.#imageMap.scene.plane);
      if (!grid || !plane || !layer.getVisible()) return [];
      const x = Math.floor((point.x - grid.corner.x) / grid.scale.x);
      const y = Math.floor((point.y - grid.corner.y) / grid.scale.y);
      const inside = x >= 0 && y >= 0 && x < image.width && y < image.height;
      return inside ? [{ name, image, plane, x, y }] : [];
    });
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
    const source = tileSource(image, scene.plane);
    const layer = new TileLayer({ source, zIndex: ABOVE_PICTURE, className: "labels" });
    reportTileFailures(source, scene, this.#notices, FAILED);
    scene.on(["plane"], () => source.setView(scene.plane));
    this.#open.set(index, { name: entry.name, image, layer });
    this.#update();
    map.addLayer(layer);
  }
}
