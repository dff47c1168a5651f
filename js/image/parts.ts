/** The parts of reading and rendering, for an adapter that fetches ahead or composites by itself. They are no part of the API. */
import type { Box, ChannelView, Image, Plane, View } from "../types/api.js";
import type { PlaneIndex, RasterWithHoles } from "../worker/protocol.js";
import type { Defaults, Layer } from "../worker/render.js";

/** The adapters are bundled apart from the core, so the symbol is a registered one. */
export const partsKey = (): symbol => Symbol.for("deeptile.parts");

/** An object that only imitates an image has none. */
export const partsOf = (image: Image): Parts | undefined => Reflect.get(image, partsKey());

export interface Parts extends RenderingParts {
  /** Brings the bytes of the first tiles into the cache: unless they `areWanted`, only what the link can spare. */
  prefetch(
    tiles: (Plane & { column: number; row: number })[],
    areWanted: boolean,
    signal: AbortSignal,
  ): Promise<void>;
}

export interface RenderingParts {
  defaults(signal?: AbortSignal): Promise<Defaults>;
  /** Whether there is a profile to apply. */
  hasTransform(signal: AbortSignal): Promise<boolean>;
  /** A checked copy of the channels that a view lists. */
  channels(view: View): ChannelView[] | undefined;
  window(channel: number, signal: AbortSignal): Promise<[number, number]>;
  /** The plane and the box must exist. The raster may be the cache's. */
  read(plane: PlaneIndex, box: Box, signal: AbortSignal): Promise<RasterWithHoles>;
  /** RGBA of one layer, without any profile. The rasters stay the caller's. */
  render(layer: Layer, alpha: RasterWithHoles | undefined, signal?: AbortSignal): Promise<Uint8ClampedArray>;
}
