import * as Leaflet from "leaflet";
import type { Image, View } from "../types/api.js";
import { createLayer, type ImageTileLayer, type LayerOptions } from "./leaflet-layer.js";

export type { ImageTileLayer };

/**
 * A layer for a map with `crs: L.CRS.Simple`. A position is `[-y, x]` in level-0 pixels, and zoom 0 shows one
 * image pixel per CSS pixel. `options` are those of any Leaflet layer, such as `opacity`, `pane` and `attribution`.
 */
export function tileLayer(image: Image, view?: View, options?: LayerOptions): ImageTileLayer {
  return createLayer(Leaflet, image, view, options);
}
