/** All of `persist` that every page carries. The rest, in persist/, loads on first need. */
import { abortable } from "../base/abort.js";
import type { Cache } from "../base/cache.js";
import type { HttpStorage } from "./http/storage.js";
import type { Meter } from "./meter.js";
import { DATABASE_NAME } from "./persist/database-name.js";
import type { Keeper } from "./persist/keeper.js";
import { StoredSource } from "./source.js";
import type { ByteReply, ByteRequest } from "./types.js";

/** After this long without the module, the dataset does without it. */
const LOAD_MS = 10_000;

/** Files on a web host, read from the browser's storage where an earlier visit has left them. */
export class PersistedSource extends StoredSource {
  readonly #loaded: Promise<unknown>;
  #keeper: Keeper | undefined;

  constructor(storage: HttpStorage, meter: Meter, cache: Cache) {
    super(storage, meter, cache);
    this.#loaded = abortable(import("./persist/keeper.js"), AbortSignal.timeout?.(LOAD_MS))
      .then(({ Keeper }) => {
        this.#keeper = new Keeper(storage, cache, (request, signal) => super.read(request, signal));
      })
      .catch(() => {});
  }

  override get roundTripBytes(): number {
    return this.#keeper?.steadied(super.roundTripBytes) ?? super.roundTripBytes;
  }

  override async read(request: ByteRequest, signal: AbortSignal): Promise<ByteReply> {
    await abortable(this.#loaded, signal);
    return this.#keeper?.read(request, signal) ?? super.read(request, signal);
  }

  override close(): void {
    super.close();
    void this.#loaded.then(() => this.#keeper?.close());
  }
}

/** Removes all that `persist` has kept for this origin. Datasets that are open, in any tab, keep nothing more. */
export function clearPersisted(): Promise<void> {
  return new Promise((resolve, reject) => {
    try {
      const request = indexedDB.deleteDatabase(DATABASE_NAME);
      request.onsuccess = (): void => resolve();
      request.onerror = (): void => reject(request.error);
    } catch {
      // Where there is no storage, nothing was kept.
      resolve();
    }
  });
}
