import TileLayer from "ol/layer/Tile.js";
import { planeFor } from "../../adapters/grid.js";
import { tileSource } from "../../adapters/openlayers.js";
import { onAbort } from "../../base/abort.js";
import type { View } from "../../types/api.js";
import type { OpenOverlay, OverlayFile } from "../overlay-file.js";
import type { Notices } from "../ui/notices.js";
import { type ImageMap, reportTileFailures } from "./image-map.js";
import { type LayerPixel, pixelUnder } from "./label-layers.js";

const UNDER_LABELS = 0.5;

/** Draws a second file over the picture, on the planes that it has. */
export class OverlayLayer {
  readonly #imageMap: ImageMap;
  readonly #file: OverlayFile;
  readonly #notices: Notices;
  #shown: { overlay: OpenOverlay; layer: TileLayer } | undefined;

  constructor(imageMap: ImageMap, file: OverlayFile, notices: Notices) {
    this.#imageMap = imageMap;
    this.#file = file;
    this.#notices = notices;
    imageMap.scene.on(["overlays", "plane"], () => this.#update());
    this.#update();
  }

  at(point: { x: number; y: number }): LayerPixel[] {
    if (!this.#shown?.layer.getVisible()) return [];
    const { placed, scene } = this.#shown.overlay;
    const c = scene.view.channels[0]?.index;
    const pixels = c === undefined ? [] : pixelUnder("Overlay", placed, this.#imageMap.scene.plane, point);
    return pixels.map((pixel) => ({ ...pixel, plane: { ...pixel.plane, c } }));
  }

  #update(): void {
    const { opened, opacity } = this.#file;
    if (opened !== this.#shown?.overlay)
      this.#shown = opened && { overlay: opened, layer: this.#add(opened) };
    if (!this.#shown) return;
    const { overlay, layer } = this.#shown;
    const { sizeT } = overlay.placed;
    layer.setVisible(opacity > 0 && (sizeT === 1 || this.#imageMap.scene.position.t < sizeT));
    layer.setOpacity(opacity);
  }

  #add({ placed, scene }: OpenOverlay): TileLayer {
    const { map, scene: picture } = this.#imageMap;
    const view = (): View => ({ ...picture.planes, channels: scene.view.channels });
    const source = tileSource(placed, view());
    const layer = new TileLayer({ source, zIndex: UNDER_LABELS, className: "overlay" });
    const followPicture = (): void => {
      if (scene.signal.aborted) return;
      const { z = 0, t = 0 } = planeFor(placed, 0, picture.plane) ?? {};
      Object.assign(scene.position, { z, t });
      scene.changed("plane");
    };
    followPicture();
    picture.on(["plane"], followPicture);
    scene.on(["plane", "channels"], () => source.setView(view()));
    reportTileFailures(source, scene, this.#notices, "Part of the overlay could not be shown");
    map.addLayer(layer);
    onAbort(scene.signal, () => {
      map.removeLayer(layer);
      source.dispose();
      layer.dispose();
    });
    return layer;
  }
}
