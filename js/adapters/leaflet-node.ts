/** `deeptile/leaflet` as Node resolves it. Leaflet fails to load without a window, so it loads on first use. */
import { createRequire } from "node:module";
import type { Image, View } from "../types.js";
import { createLayer, type ImageTileLayer } from "./leaflet-layer.js";

export function tileLayer(image: Image, view?: View): ImageTileLayer {
  return createLayer(createRequire(import.meta.url)("leaflet"), image, view);
}
