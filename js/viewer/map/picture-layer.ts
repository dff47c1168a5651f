import type Layer from "ol/layer/Layer.js";
import TileLayer from "ol/layer/Tile.js";
import type { GpuLayer } from "../../adapters/gpu/layer.js";
import { tileLayer, tileSource } from "../../adapters/openlayers.js";
import type { Image, View } from "../../types/api.js";
import { hasGpu } from "./gpu.js";

/** From this zoom on, pixels are squares: smoothing would show values that the file does not hold. */
const CRISP_ZOOM = 4;

export type PictureLayer = Layer & Pick<GpuLayer, "setView"> & Partial<Pick<GpuLayer, "isSmooth">>;

function canvasLayer(image: Image, view: View): PictureLayer {
  const source = tileSource(image, view);
  return Object.assign(new TileLayer({ source }), { setView: (next: View) => source.setView(next) });
}

/** The layer that draws the image itself. */
export function pictureLayer(image: Image, view: View): PictureLayer {
  const layer: PictureLayer = hasGpu() ? tileLayer(image, view) : canvasLayer(image, view);
  layer.on("prerender", ({ context, frameState }) => {
    const smooth = 1 / (frameState?.viewState.resolution ?? 1) < CRISP_ZOOM;
    if ("isSmooth" in layer) layer.isSmooth = smooth;
    if (!smooth && context && "imageSmoothingEnabled" in context) context.imageSmoothingEnabled = false;
  });
  return layer;
}
