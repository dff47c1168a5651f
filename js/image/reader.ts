/** Reading regions of one dataset: locate, fetch, decode, put together. */

import { onAbort, SharedTasks } from "../base/abort.js";
import type { Cache } from "../base/cache.js";
import { DeeptileError, type ErrorCode, inContext } from "../base/errors.js";
import { inLanes } from "../base/lanes.js";
import { spareBytes, spareCopy } from "../base/spares.js";
import type { Bytes } from "../bytes/storage.js";
import type { ByteSource } from "../bytes/types.js";
import { loadModules } from "../pool/assets.js";
import { runJob, untilPoolHasRoom } from "../pool/pool.js";
import type { Box } from "../types/api.js";
import type { DecodeInput } from "../worker/pixels.js";
import type { MaskPlan, Plan } from "../worker/plan.js";
import type { Piece, RasterWithHoles } from "../worker/protocol.js";
import type { Locator } from "./locator.js";
import { ARRAY_TYPES, copyPiece, fillWith, maskCopier } from "./raster.js";
import type { EncodedChunk, ReadRaster, Region } from "./region.js";
import { drawStandIns } from "./render/stand-ins.js";

/** A large region's chunks are under way this many bytes, or this many chunks, at a time. */
const WINDOW_BYTES = 32 * 2 ** 20;
const WINDOW_CHUNKS = 1024;

/** A prefetch on a guess takes what the link carries in so many round trips, up to this size. */
const PREFETCH_ROUND_TRIPS = 3;
const PREFETCH_BYTES = 2 ** 20;
/** So many tiles that are fetched ahead of their turn must fit in the cache together. */
const SCREEN_TILES = 64;

/** A piece, with all that decoding it and naming it in a message needs. */
interface Chunk extends Piece {
  region: Region;
  recipes: Bytes;
}

export class Reader {
  readonly #source: ByteSource;
  readonly #locator: Locator;
  readonly #cache: Cache;
  readonly #decodes = new SharedTasks<Bytes | undefined>();
  /** The chunks that are left to the job that draws them. Whoever wants one meanwhile shares a decode instead. */
  readonly #leftEncoded = new Set<string>();

  constructor(source: ByteSource, locator: Locator, cache: Cache) {
    this.#source = source;
    this.#locator = locator;
    this.#cache = cache;
  }

  async read(region: Region, signal: AbortSignal): Promise<ReadRaster> {
    const { box } = region;
    const { plan, recipes } = await this.#locate(region, signal);
    const chunksOf = ({ pieces }: Plan): Chunk[] => pieces.map((piece) => ({ ...piece, region, recipes }));
    const reading = this.#readSamples(region, plan, chunksOf(plan), signal);
    if (plan.mask) {
      const [raster, mask] = await Promise.all([
        reading,
        this.#readMask(box, plan.mask, chunksOf(plan.mask), signal),
      ]);
      return { ...raster, mask };
    }
    if (!plan.hasStandIns || plan.holes.length === 0) return reading;
    return drawStandIns(await reading, region, (finer) => this.read(finer, signal), signal);
  }

  /** Fetches the chunks of the first regions, unless their samples are cached, and decodes none. */
  async prefetch(regions: Region[], areWanted: boolean, signal: AbortSignal): Promise<void> {
    const source = this.#source;
    if (source.isLocal) return;
    const plans = await Promise.all(regions.map((region) => this.#locate(region, signal)));
    const { budgetBytes } = this.#cache;
    let leftBytes = areWanted
      ? budgetBytes / SCREEN_TILES
      : Math.min(PREFETCH_ROUND_TRIPS * source.roundTripBytes, PREFETCH_BYTES, budgetBytes / 8);
    const reads = plans
      .flatMap(({ plan }) => plan.pieces)
      .map((piece) => {
        const { stored, decodedBytes } = piece;
        if (!stored) return undefined;
        // A whole file's length is not known yet.
        leftBytes -= stored.part === "range" ? stored.length : decodedBytes;
        if (leftBytes < 0 || this.#cache.get(cacheKey(piece))) return undefined;
        return source.read({ ...stored, decodedBytes }, signal);
      });
    await Promise.all(reads);
  }

  async #locate(
    { id, plane, box, isShown }: Region,
    signal: AbortSignal,
  ): Promise<{ plan: Plan; recipes: Bytes }> {
    const where = [plane.level, plane.z, plane.c, plane.t, box.x, box.y, box.width, box.height];
    const { value, blob } = await this.#locator.ask("locate", [id, ...where, Number(isShown)], signal);
    return { plan: value, recipes: blob };
  }

  async #readMask(box: Box, plan: MaskPlan, chunks: Chunk[], signal: AbortSignal): Promise<Uint8Array> {
    const mask = new Uint8Array(box.width * box.height);
    await this.#eachDecoded(chunks, signal, maskCopier(plan, box, mask));
    return mask;
  }

  async #readSamples(region: Region, plan: Plan, chunks: Chunk[], signal: AbortSignal): Promise<ReadRaster> {
    const { image, plane, box } = region;
    const { width, height } = box;
    const ArrayType = ARRAY_TYPES[image.dtype];
    const sizeBytes = width * height * image.samples * ArrayType.BYTES_PER_ELEMENT;
    const rasterOf = ({ buffer }: Bytes, isShared = false): RasterWithHoles => ({
      data: new ArrayType(buffer),
      width,
      height,
      samples: image.samples,
      holes: plan.holes,
      noData: plan.fillIsAbsent && plan.fill,
      isShared,
    });
    const blank = (): RasterWithHoles => {
      const bytes = new Uint8Array(sizeBytes);
      fillWith(bytes, plan.fill ?? image.fills[plane.level] ?? []);
      return rasterOf(bytes);
    };

    const [first] = chunks;
    if (first && chunks.length === 1 && isWholeRegion(first, sizeBytes)) {
      const key = cacheKey(first);
      if (region.mayStayEncoded && !this.#hasSamples(key)) {
        const encoded = await this.#leaveEncoded(first, signal);
        return encoded ? { ...rasterOf(new Uint8Array()), encoded } : blank();
      }
      const samples = region.isShown
        ? await this.#sharedSamples(first, signal)
        : (this.#cache.get(key)?.slice() ?? (await this.#decode(first, signal)));
      return samples ? rasterOf(samples, region.isShown) : blank();
    }

    let raster: RasterWithHoles | undefined;
    await this.#eachDecoded(chunks, signal, (chunk, samples) => {
      raster ??= blank();
      copyPiece(chunk, new ArrayType(samples.buffer), raster);
    });
    return raster ?? blank();
  }

  /** Whether they are in the cache, or on their way there. */
  #hasSamples(key: string): boolean {
    return Boolean(this.#cache.get(key)) || this.#decodes.has(key) || this.#leftEncoded.has(key);
  }

  /** The signal of a drawing that fails aborts too, so the chunk is always released. */
  async #leaveEncoded(chunk: Chunk, signal: AbortSignal): Promise<ReadRaster["encoded"]> {
    const key = cacheKey(chunk);
    this.#leftEncoded.add(key);
    const stopListening = onAbort(signal, () => this.#leftEncoded.delete(key));
    const keep = (samples?: Bytes): void => {
      if (samples) this.#cache.set(key, samples);
      stopListening();
      this.#leftEncoded.delete(key);
    };
    const encoded = await this.#fetch(chunk, signal);
    if (!encoded) keep();
    return encoded && { ...encoded, keep };
  }

  /** Leaves out the chunks that are absent. */
  #eachDecoded(
    chunks: Chunk[],
    signal: AbortSignal,
    take: (chunk: Chunk, samples: Bytes) => void,
  ): Promise<void> {
    const fitting = Math.max(2, Math.floor(WINDOW_BYTES / (chunks[0]?.decodedBytes ?? 1)));
    return inLanes(chunks, Math.min(fitting, WINDOW_CHUNKS), async (chunk) => {
      const samples = await this.#sharedSamples(chunk, signal);
      if (samples) take(chunk, samples);
    });
  }

  /** Decoded once, for every plane and region that the chunk is part of. */
  async #sharedSamples(chunk: Chunk, signal: AbortSignal): Promise<Bytes | undefined> {
    signal.throwIfAborted();
    const key = cacheKey(chunk);
    return (
      this.#cache.get(key) ??
      this.#decodes.run(key, signal, async (shared) => {
        const samples = await this.#decode(chunk, shared);
        if (samples) this.#cache.set(key, samples);
        return samples;
      })
    );
  }

  /** `undefined` for a chunk that is absent, and so reads as fill. */
  async #decode(chunk: Chunk, signal: AbortSignal): Promise<Bytes | undefined> {
    const encoded = await this.#fetch(chunk, signal);
    if (!encoded) return undefined;
    const { modules, input, place } = encoded;
    return runJob({ name: "decode", modules, costBytes: chunk.decodedBytes, input }, signal).catch(
      (error: unknown) => {
        throw signal.aborted ? error : inContext(`${this.#source.label}: ${place}`, error);
      },
    );
  }

  async #fetch(chunk: Chunk, signal: AbortSignal): Promise<EncodedChunk | undefined> {
    const { stored: request, modules, decodedBytes } = chunk;
    // The codec loads while the bytes travel. The job reports it if that fails.
    const loading = loadModules(modules).catch(() => {});
    // Reading ahead of the workers would take fresh memory, and hold up the thread that feeds them.
    const allocate = async (length: number): Promise<Bytes> => {
      await loading;
      await untilPoolHasRoom();
      return spareBytes(length);
    };
    const reply = request
      ? await this.#source.read({ ...request, decodedBytes, allocate }, signal)
      : { bytes: new Uint8Array() };
    const place = this.#describe(chunk);
    const failure = (code: ErrorCode, problem: string): Error =>
      new DeeptileError(code, `${this.#source.label}: ${place}: ${problem}`);
    if ("absent" in reply) {
      if (request?.absence === "filled") return undefined;
      throw failure("not-found", `the file was not found (${reply.absent})`);
    }
    if (request?.part === "range" && reply.bytes.length < request.length) {
      throw failure(
        "corrupt",
        `the file is truncated: it ends before byte ${request.offset + request.length}`,
      );
    }
    const input = (transfer: ArrayBuffer[]): DecodeInput => {
      const stored = "isOwn" in reply ? reply.bytes : spareCopy(reply.bytes);
      transfer.push(stored.buffer);
      return { recipe: chunk.recipes.slice(...chunk.recipe), stored, decodedBytes };
    };
    return { modules, place, input };
  }

  #describe({ region: { plane, box }, target, stored }: Chunk): string {
    const file = stored && stored.key !== this.#source.key ? ` in ${stored.key}` : "";
    const position = `(${box.x + target.x}, ${box.y + target.y}) of level ${plane.level}`;
    return `the chunk at ${position}, z ${plane.z}, c ${plane.c}, t ${plane.t}${file}`;
  }
}

/** Equal bytes may be decoded in different ways: tiles that share them are cropped differently at the edge. */
function cacheKey({ stored, recipeHash }: Piece): string {
  return `\0samples ${recipeHash} ${stored?.offset} ${stored?.length} ${stored?.key}`;
}

function isWholeRegion(
  { target, samples, decodedBytes, region: { box, image } }: Chunk,
  sizeBytes: number,
): boolean {
  return (
    decodedBytes === sizeBytes &&
    samples === image.samples &&
    target.width === box.width &&
    target.height === box.height
  );
}
