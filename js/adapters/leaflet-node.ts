/** `deeptile/leaflet` as Node resolves it. Leaflet fails to load without a window, so it loads on first use. */
import { createRequire } from "node:module";
import type { Image, View } from "../types/api.js";
import { createLayer, type ImageTileLayer, type LayerOptions } from "./leaflet-layer.js";

export function tileLayer(image: Image, view?: View, options?: LayerOptions): ImageTileLayer {
  return createLayer(createRequire(import.meta.url)("leaflet"), image, view, options);
}
