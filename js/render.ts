import type { RenderContext } from "./image.js";
import type { PlaneIndex } from "./reader.js";
import type { Box, ChannelView, Histogram, Raster, View } from "./types.js";

/** The plane and the box have been checked. The signal ends with the call. */
export class Renderer {
  constructor(_context: RenderContext) {}

  declare region: (
    view: View,
    plane: PlaneIndex,
    box: Box,
    signal: AbortSignal,
  ) => Promise<Raster<Uint8ClampedArray<ArrayBuffer>>>;
  declare bitmap: (view: View, plane: PlaneIndex, box: Box, signal: AbortSignal) => Promise<ImageBitmap>;
  declare histogram: (plane: PlaneIndex, isLevelGiven: boolean, signal: AbortSignal) => Promise<Histogram>;
  declare defaultChannels: (signal: AbortSignal) => Promise<ChannelView[]>;
}
