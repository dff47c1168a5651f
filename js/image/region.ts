/** What is asked of the reader, and how its answer goes on to a worker. */
import { spareCopy } from "../base/spares.js";
import type { Box } from "../types/api.js";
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
  /** The coarser level that this region stands in for. */
  shownLevel?: number;
}

/** The raster as it goes to a worker, which takes its bytes whatever their array's type. */
export function travelling(raster: RasterWithHoles, transfer: ArrayBuffer[]): RasterWithHoles {
  const data = raster.isShared ? spareCopy(raster.data) : raster.data;
  transfer.push(data.buffer as ArrayBuffer);
  return { ...raster, data, isShared: false };
}
