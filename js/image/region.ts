/** What is asked of the reader, and how its answer goes on to a worker. */
import { spareCopy } from "../base/spares.js";
import type { Bytes } from "../bytes/storage.js";
import type { Box } from "../types/api.js";
import type { DecodeInput } from "../worker/pixels.js";
import type { ImageDescription, PlaneIndex, RasterWithHoles } from "../worker/protocol.js";

export interface Region {
  id: string;
  image: ImageDescription;
  plane: PlaneIndex;
  box: Box;
  /**
   * Set for rendering, which learns what is absent too. Even a chunk that is exactly this region is then cached,
   * and the raster shared.
   */
  isShown: boolean;
  /** Whether a chunk that is exactly this region may be left for the job that draws it to decode. */
  mayStayEncoded?: boolean;
  /** The coarser level that this region stands in for. */
  shownLevel?: number;
}

/** A chunk's stored bytes, ready for a job. */
export interface EncodedChunk {
  modules: string[];
  /** Names it in messages. */
  place: string;
  input(transfer: ArrayBuffer[]): DecodeInput;
}

/** With `encoded`, its data is still empty; whoever decodes it gives the samples to `keep`, for the cache. */
export type ReadRaster = RasterWithHoles & { encoded?: EncodedChunk & { keep(samples: Bytes): void } };

/** The raster as it goes to a worker, which takes its bytes whatever their array's type. */
export function travelling(raster: RasterWithHoles, transfer: ArrayBuffer[]): RasterWithHoles {
  const data = raster.isShared ? spareCopy(raster.data) : raster.data;
  transfer.push(data.buffer as ArrayBuffer);
  return { ...raster, data, isShared: false };
}
