/** Projections over z, made a few planes at a time, so that memory does not follow the depth. */
import { SharedTasks } from "../../base/abort.js";
import type { Bytes } from "../../bytes/storage.js";
import { runJob } from "../../pool/pool.js";
import type { Box, View } from "../../types/api.js";
import type { PlanesToAdd } from "../../worker/projection.js";
import type { PlaneIndex, RasterWithHoles } from "../../worker/protocol.js";
import type { Display } from "../../worker/render.js";
import { ARRAY_TYPES } from "../raster.js";
import { travelling } from "../region.js";
import type { RenderContext } from "./context.js";
import type { Projection } from "./view.js";

/** So many projections of an image are made at once, each with this much of its planes under way. */
const LANES = 3;
const BATCH_BYTES = 8 * 2 ** 20;
const BATCH_PLANES = 32;

const tallies = new WeakMap<object, { done: number; total: number }>();

function report(onProgress: View["onProgress"], done: number, total: number): void {
  if (!onProgress) return;
  const last = tallies.get(onProgress) ?? { done: 0, total: 0 };
  const tally = { done: last.done + done, total: last.total + total };
  if (tally.done < tally.total) tallies.set(onProgress, tally);
  else tallies.delete(onProgress);
  // What the caller's function throws is no fault of the projection.
  queueMicrotask(() => onProgress(tally.done, tally.total));
}

export class Projector {
  readonly #context: RenderContext;
  readonly #tasks = new SharedTasks<Bytes>();
  /** The end of each lane's queue. */
  readonly #lanes: Promise<unknown>[] = Array(LANES).fill(Promise.resolve());

  constructor(context: RenderContext) {
    this.#context = context;
  }

  /** The raster's data is bytes, since a mean may have a wider type than the image. */
  async read(
    projection: Projection,
    display: Display,
    plane: PlaneIndex,
    box: Box,
    signal: AbortSignal,
  ): Promise<RasterWithHoles> {
    const { id, image, session } = this.#context;
    const { isMean, first, last } = projection;
    const { x, y, width, height } = box;
    const key = `\0projection ${[isMean, first, last, plane.level, plane.c, plane.t, x, y, width, height, id]}`;
    const bytes =
      session.cache.get(key) ??
      (await this.#tasks.run(key, signal, async (shared) => {
        const made = await this.#combine(projection, display, plane, box, shared);
        session.cache.keepLonger(key, made);
        return made;
      }));
    const maskStart = bytes.length - width * height;
    // A view would take its whole buffer along to the worker.
    const mask = bytes.includes(0, maskStart) ? bytes.slice(maskStart) : undefined;
    const data = bytes.subarray(0, maskStart);
    return { data, width, height, samples: image.samples, holes: [], mask, isShared: true };
  }

  async #combine(
    { isMean, first, last, onProgress }: Projection,
    display: Display,
    plane: PlaneIndex,
    box: Box,
    signal: AbortSignal,
  ): Promise<Bytes> {
    const { image, read } = this.#context;
    const pixelCount = box.width * box.height;
    const planeBytes = pixelCount * image.samples * ARRAY_TYPES[image.dtype].BYTES_PER_ELEMENT;
    const batch = Math.min(Math.ceil(BATCH_BYTES / planeBytes), BATCH_PLANES);
    let left = last + 1 - first;
    let sums: Bytes | undefined;
    const addBatch = async (): Promise<void> => {
      const count = Math.min(batch, left);
      const rasters = await Promise.all(
        Array.from({ length: count }, (_, i) => read({ ...plane, z: last + 1 - left + i }, box, signal)),
      );
      const input = (transfer: ArrayBuffer[]): PlanesToAdd => {
        if (sums) transfer.push(sums.buffer);
        const planes = rasters.map((raster) => travelling(raster, transfer));
        return { display, isMean, pixelCount, sums, planes, isLast: count === left };
      };
      sums = await runJob({ name: "project", modules: [], costBytes: count * planeBytes, input }, signal);
      left -= count;
      report(onProgress, count, 0);
    };
    report(onProgress, 0, left);
    try {
      await this.#inTurn(async () => {
        while (left > 0) await addBatch();
      });
      return sums as Bytes;
    } finally {
      if (left > 0) report(onProgress, 0, -left);
    }
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = (this.#lanes.shift() as Promise<unknown>).then(work);
    this.#lanes.push(done.catch(() => {}));
    return done;
  }
}
