/** Reading regions of one dataset: locate, fetch, decode, put together. */
import { SharedTasks } from "./abort.js";
import type { ByteSource } from "./bytes/types.js";
import type { Cache } from "./cache.js";
import { DeeptileError, inContext } from "./errors.js";
import type { Locator } from "./locator.js";
import { loadModules } from "./pool/assets.js";
import { runJob } from "./pool/pool.js";
import type { ImageDescription, Piece } from "./protocol.js";
import { ARRAY_TYPES, copyPiece, fillWith } from "./raster.js";
import type { Box, Raster } from "./types.js";

/** A large region's chunks are under way this many bytes, or this many chunks, at a time. */
const WINDOW_BYTES = 32 * 2 ** 20;
const WINDOW_CHUNKS = 1024;

type Bytes = Uint8Array<ArrayBuffer>;

export interface PlaneIndex {
  level: number;
  z: number;
  c: number;
  t: number;
}

export interface Region {
  id: string;
  image: ImageDescription;
  plane: PlaneIndex;
  box: Box;
  /** Whether to cache even a chunk that is exactly this region, which costs a copy. */
  keepsSamples: boolean;
}

/** The raster's buffer is its own, and may be transferred. */
export interface RasterWithHoles extends Raster {
  /** What the file leaves out, relative to the raster. */
  holes: Box[];
}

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

  constructor(source: ByteSource, locator: Locator, cache: Cache) {
    this.#source = source;
    this.#locator = locator;
    this.#cache = cache;
  }

  async read(region: Region, signal: AbortSignal): Promise<RasterWithHoles> {
    const { id, image, plane, box } = region;
    const { width, height } = box;
    const where = [plane.level, plane.z, plane.c, plane.t, box.x, box.y, width, height];
    const { value: plan, blob: recipes } = await this.#locator.ask("locate", [id, ...where], signal);
    const chunks = plan.pieces.map((piece): Chunk => ({ ...piece, region, recipes }));

    const ArrayType = ARRAY_TYPES[image.dtype];
    const sizeBytes = width * height * image.samples * ArrayType.BYTES_PER_ELEMENT;
    const rasterOf = ({ buffer }: Bytes): RasterWithHoles => ({
      data: new ArrayType(buffer),
      width,
      height,
      samples: image.samples,
      holes: plan.holes,
    });
    const blank = (): RasterWithHoles => {
      const bytes = new Uint8Array(sizeBytes);
      fillWith(bytes, image.fills[plane.level] ?? []);
      return rasterOf(bytes);
    };

    const [first] = chunks;
    if (first && chunks.length === 1 && isWholeRegion(first, sizeBytes)) {
      const own = region.keepsSamples
        ? (await this.#sharedSamples(first, signal))?.slice()
        : (this.#cache.get(cacheKey(first))?.slice() ?? (await this.#decode(first, signal)));
      return own ? rasterOf(own) : blank();
    }

    let raster: RasterWithHoles | undefined;
    await inWindows(chunks, async (chunk) => {
      const samples = await this.#sharedSamples(chunk, signal);
      raster ??= blank();
      if (samples) copyPiece(chunk, new ArrayType(samples.buffer), raster);
    });
    return raster ?? blank();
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
    const { stored: request, modules, decodedBytes } = chunk;
    // The codec loads while the bytes travel. The job reports it if that fails.
    loadModules(modules).catch(() => {});
    // The worker decodes into the buffer that it is sent, if that has the size. Little is gained for few bytes.
    const roomFor = (length: number): number => (length > decodedBytes / 4 ? decodedBytes : 0);
    const reply = request
      ? await this.#source.read({ ...request, roomBytes: roomFor(request.length) }, signal)
      : { bytes: new Uint8Array() };
    try {
      if ("absent" in reply) {
        if (request?.absence === "filled") return undefined;
        throw new DeeptileError("not-found", `the file was not found (${reply.absent})`);
      }
      if (request?.part === "range" && reply.bytes.length < request.length) {
        throw new DeeptileError(
          "corrupt",
          `the file is truncated: it ends before byte ${request.offset + request.length}`,
        );
      }
      const input = (transfer: Transferable[]): { recipe: Bytes; stored: Bytes; decodedBytes: number } => {
        const [recipe, stored] = [
          chunk.recipes.slice(...chunk.recipe),
          "isOwn" in reply ? reply.bytes : withRoom(reply.bytes, roomFor(reply.bytes.length)),
        ];
        transfer.push(stored.buffer);
        return { recipe, stored, decodedBytes };
      };
      return await runJob({ name: "decode", modules, costBytes: decodedBytes, input }, signal);
    } catch (error) {
      throw signal.aborted ? error : inContext(this.#describe(chunk), error);
    }
  }

  #describe({ region: { plane, box }, target, stored }: Chunk): string {
    const file = stored && stored.key !== this.#source.key ? ` in ${stored.key}` : "";
    const position = `(${box.x + target.x}, ${box.y + target.y}) of level ${plane.level}`;
    return `${this.#source.label}: the chunk at ${position}, z ${plane.z}, c ${plane.c}, t ${plane.t}${file}`;
  }
}

/** A copy in a buffer that the worker can use again for the samples, since fresh memory is slow to touch. */
function withRoom(bytes: Uint8Array, roomBytes: number): Bytes {
  const copy = new Uint8Array(Math.max(bytes.length, roomBytes)).subarray(0, bytes.length);
  copy.set(bytes);
  return copy;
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

/** Works through the chunks in order, with a bounded number under way. */
async function inWindows(chunks: Chunk[], work: (chunk: Chunk) => Promise<void>): Promise<void> {
  const fitting = Math.max(2, Math.floor(WINDOW_BYTES / (chunks[0]?.decodedBytes ?? 1)));
  const remaining = chunks.values();
  const lane = async (): Promise<void> => {
    for (const chunk of remaining) await work(chunk);
  };
  await Promise.all(Array.from({ length: Math.min(chunks.length, fitting, WINDOW_CHUNKS) }, lane));
}
