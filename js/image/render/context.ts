import type { Box } from "../../types/api.js";
import type { ImageDescription, PlaneIndex } from "../../worker/protocol.js";
import type { ReadRaster } from "../region.js";
import type { Session } from "../session.js";

/** What rendering needs of an image. Jobs go to the workers through `runJob`. */
export interface RenderContext {
  id: string;
  image: ImageDescription;
  session: Session;
  /** Adds to the dataset's warnings, once. */
  warn(text: string): void;
  /** Stored values, from cached samples where there are any. The raster goes to a worker by `travelling`. */
  read(plane: PlaneIndex, box: Box, signal: AbortSignal, mayStayEncoded?: boolean): Promise<ReadRaster>;
  /** The packed `dt_display`, and the modules that it needs. Each call asks the core again. */
  display(signal: AbortSignal): Promise<{ packed: Uint8Array<ArrayBuffer>; modules: string[] }>;
}
