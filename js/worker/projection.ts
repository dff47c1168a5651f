/** The task that adds planes to a projection: `dt_projection`. */
import type { Bytes } from "../bytes/storage.js";
import type { RasterWithHoles } from "./protocol.js";
import { absentIn, type Display, withDisplay } from "./render.js";

/** For each sample, a double and a count. */
const SUM_BYTES = 12;

export interface PlanesToAdd {
  display: Display;
  isMean: boolean;
  pixelCount: number;
  /** What the last task gave, unless these planes are the first. */
  sums: Bytes | undefined;
  planes: RasterWithHoles[];
  isLast: boolean;
}

/** Gives the sums so far or, after the last planes, the projection's samples followed by its mask. */
export function project(
  { display, isMean, pixelCount, sums, planes, isLast }: PlanesToAdd,
  transfer: Transferable[],
): Bytes {
  return withDisplay(display, (core) => {
    const sampleCount = pixelCount * display.samples;
    let size = sampleCount * SUM_BYTES;
    let pointer = core.temporary(sums ?? size);
    if (!sums) core.bytes(pointer, size).fill(0);
    const projection = [pointer, pixelCount, Number(isMean)];
    for (const plane of planes) {
      core.scope(() => {
        const samples = core.temporary(plane.data);
        core.call("add_plane", ...projection, samples, absentIn(core, [plane], samples));
      });
    }
    if (isLast) {
      size = sampleCount * core.call("projected_sample_bytes", Number(isMean)) + pixelCount;
      pointer = core.temporary(size);
      core.call("finish_projection", ...projection, pointer, pointer + size - pixelCount);
    }
    const result = core.bytes(pointer, size).slice();
    transfer.push(result.buffer);
    return result;
  });
}
