import { abortable, onAbort } from "../../base/abort.js";
import type { Image, View } from "../../types/api.js";
import { Mosaic } from "../mosaic.js";
import { persist } from "../retry.js";
import { WORLD_SIDE } from "./world.js";

/** MapLibre cancels nothing when it reloads, so while it is busy a slider's changes are gathered for this long. */
const RELOAD_DELAY_MS = 200;

export type TileAddress = [z: number, x: number, y: number];

/** For each image, when all requests so far for a tile have ended. */
const turns = new WeakMap<Image, Map<string, Promise<unknown>>>();

/**
 * MapLibre shows the reply that comes last, even to a request from before `setTiles`. So the replies for one tile
 * of an image keep the order of their requests, or an old view could stay on the screen.
 */
function inTurn<T>(image: Image, key: string, reply: Promise<T>, signal: AbortSignal): Promise<T> {
  const tiles = turns.get(image) ?? new Map<string, Promise<unknown>>();
  turns.set(image, tiles);
  const turn = Promise.allSettled([tiles.get(key), reply]).then(() => {
    if (tiles.get(key) === turn) tiles.delete(key);
  });
  tiles.set(key, turn);
  return abortable(turn, signal).then(() => reply);
}

/** Answers the requests of one raster source. */
export class Feed {
  readonly #side: number;
  readonly #onRetry: (error: Error) => void;
  /** One for each request under way. Aborting it starts the request again, with the present view. */
  readonly #attempts = new Set<AbortController>();
  readonly #reloads = new Map<object, () => void>();
  #reloadTimer: ReturnType<typeof setTimeout> | undefined;
  #mosaic: Mosaic;
  #endedBy: Error | undefined;

  /** Tiles have `side` pixels each way, a power of two. */
  constructor(image: Image, view: View | undefined, side: number, onRetry: (error: Error) => void) {
    this.#mosaic = new Mosaic(image, view);
    this.#side = side;
    this.#onRetry = onRetry;
  }

  tile(address: TileAddress, signal: AbortSignal): Promise<ImageBitmap> {
    return inTurn(this.#mosaic.image, address.join(), this.#paint(address, signal), signal);
  }

  /** `reload` makes `source` ask for its tiles again. */
  setView(view: View | undefined, source: object, reload: () => void): void {
    this.#mosaic = new Mosaic(this.#mosaic.image, view);
    this.#reloads.set(source, reload);
    if (this.#attempts.size === 0) this.#reload();
    else this.#reloadTimer ??= setTimeout(() => this.#reload(), RELOAD_DELAY_MS);
    for (const attempt of [...this.#attempts]) attempt.abort();
  }

  /** Fails the requests under way. MapLibre loses track of some when it reloads, and they outlive the map. */
  end(reason: Error): void {
    this.#endedBy = reason;
    clearTimeout(this.#reloadTimer);
    for (const attempt of [...this.#attempts]) attempt.abort();
  }

  #reload(): void {
    clearTimeout(this.#reloadTimer);
    this.#reloadTimer = undefined;
    const reloads = [...this.#reloads.values()];
    this.#reloads.clear();
    for (const reload of reloads) reload();
  }

  async #paint([z, x, y]: TileAddress, signal: AbortSignal): Promise<ImageBitmap> {
    const scale = WORLD_SIDE / this.#side / 2 ** z;
    const index = { column: x - 2 ** (z - 1), row: y - 2 ** (z - 1) };
    while (!this.#endedBy) {
      const attempt = new AbortController();
      const stopListening = onAbort(signal, () => attempt.abort(signal.reason));
      this.#attempts.add(attempt);
      try {
        return await persist(
          () => this.#mosaic.square(scale, this.#side, index, attempt.signal),
          attempt.signal,
          (error) => "code" in error && error.code === "network" && this.#onRetry(error),
        );
      } catch (error) {
        if (signal.aborted || !attempt.signal.aborted) throw error;
      } finally {
        stopListening();
        this.#attempts.delete(attempt);
      }
    }
    throw this.#endedBy;
  }
}
