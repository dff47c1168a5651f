import TileLayer from "ol/layer/Tile.js";
import { type ImageTileSource, tileSource } from "../../adapters/openlayers.js";
import type { Image, View } from "../../types/api.js";

/** From this zoom on, pixels are squares: smoothing would show values that the file does not hold. */
const CRISP_ZOOM = 4;

export type PictureLayer = TileLayer<ImageTileSource> & { setView(view: View): void };

/** The layer that draws the image itself. */
export function pictureLayer(image: Image, view: View): PictureLayer {
  const source = tileSource(image, view);
  const layer = new TileLayer({ source });
  layer.on("prerender", ({ context, frameState }) => {
    const smooth = 1 / (frameState?.viewState.resolution ?? 1) < CRISP_ZOOM;
    if (!smooth && context && "imageSmoothingEnabled" in context) context.imageSmoothingEnabled = false;
  });
  return Object.assign(layer, { setView: (next: View) => source.setView(next) });
}
