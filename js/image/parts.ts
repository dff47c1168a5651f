/** The parts of rendering, for an adapter that composites by itself. They are no part of the API. */
import type { Box, ChannelView, View } from "../types/api.js";
import type { PlaneIndex, RasterWithHoles } from "../worker/protocol.js";
import type { Defaults, Layer } from "../worker/render.js";

/** The adapters are bundled apart from the core, so the symbol is a registered one. */
export const partsKey = (): symbol => Symbol.for("deeptile.parts");

export interface Parts {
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
