import { abortable } from "../base/abort.js";
import type { Cache } from "../base/cache.js";
import { Extents } from "./extents.js";
import type { Meter } from "./meter.js";
import { Scheduler } from "./scheduler.js";
import { fileError, NO_SUCH_FILE, type Storage, tooLongError } from "./storage.js";
import { type ByteReply, type ByteRequest, type ByteSource, LISTING_KEY } from "./types.js";

/** An empty, "." or ".." part, a backslash or a NUL. */
const UNSAFE_KEY = /(^|\/)\.{0,2}(\/|$)|[\\\0]/;

/** The rules that hold for every kind of storage: which keys may be read, and what an absent file means. */
export class StoredSource implements ByteSource {
  readonly key: string;
  readonly label: string;
  readonly parallelRequests: number;
  readonly isLocal: boolean;
  readonly #storage: Storage;
  readonly #meter: Meter;
  readonly #cache: Cache;
  readonly #scheduler: Scheduler;
  #isClosed = false;

  constructor(storage: Storage, meter: Meter, cache: Cache) {
    this.key = storage.key;
    this.label = storage.label;
    this.parallelRequests = storage.slots;
    this.isLocal = storage.isLocal;
    this.#storage = storage;
    this.#meter = meter;
    this.#cache = cache;
    this.#scheduler = new Scheduler(storage, meter, new Extents(cache));
  }

  get roundTripBytes(): number {
    return this.#meter.roundTripBytes;
  }

  get obstacle(): Error | undefined {
    return this.#storage.obstacle;
  }

  async read(request: ByteRequest, signal: AbortSignal): Promise<ByteReply> {
    signal.throwIfAborted();
    if (this.#isClosed) throw this.#closedError();
    const { key, part, length, absence } = request;
    const reply = await (key === LISTING_KEY
      ? abortable(this.#list(), signal)
      : this.#readFile(request, signal));
    if ("absent" in reply) {
      if (absence === "error") throw fileError(this, key, "not-found", `not found (${reply.absent})`);
    } else if (part === "whole" && reply.bytes.length > length) {
      throw tooLongError(this, request);
    }
    return reply;
  }

  close(): void {
    this.#isClosed = true;
    this.#scheduler.cancelAll(this.#closedError());
    this.#storage.close?.();
  }

  async #readFile(request: ByteRequest, signal: AbortSignal): Promise<ByteReply> {
    const { key, part, offset, length, absence } = request;
    if (key !== this.key && key === "") return NO_SUCH_FILE;
    if (key !== this.key && UNSAFE_KEY.test(key)) {
      throw fileError(this, key, "corrupt", "the name leads out of the dataset's folder");
    }
    // No file is this long, and past it offsets are not exact.
    if (part === "range" && !Number.isSafeInteger(offset + length)) {
      return { bytes: new Uint8Array(), fileSize: undefined };
    }
    const absentKey = `absent ${key}`;
    if (absence === "filled" && this.#cache.get(absentKey)) return NO_SUCH_FILE;
    const reply = await this.#scheduler.read(request, signal);
    if (!("absent" in reply)) return reply;
    const isMoot =
      request.isGuess && reply.hasFoundNeighbour && (await abortable(reply.hasFoundNeighbour(), signal));
    if (!isMoot) await reply.confirm?.(signal);
    if (!isMoot && absence === "filled") this.#cache.set(absentKey, new Uint8Array());
    return { absent: reply.absent };
  }

  async #list(): Promise<ByteReply> {
    // A folder that may be read but not listed still serves the files that are asked for by name.
    const keys = await this.#storage.list?.().catch(() => undefined);
    if (!keys) return NO_SUCH_FILE;
    const bytes = new TextEncoder().encode(keys.map((key) => `${key}\0`).join(""));
    return { bytes, fileSize: bytes.length };
  }

  #closedError(): Error {
    return fileError(this, this.key, "closed", "the dataset has been closed");
  }
}
