import type { Store } from "../types/api.js";
import type { Meter } from "./meter.js";
import { type Bytes, fileError, NO_SUCH_FILE, readSized, type Storage } from "./storage.js";
import type { ByteRequest } from "./types.js";

/** A copy of the caller's bytes, which the caller remains free to overwrite; `undefined` for anything else. */
export function copyOfBytes(value: unknown): Bytes | undefined {
  if (ArrayBuffer.isView(value))
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
  // `instanceof` would miss a buffer from another frame or realm.
  const isBuffer = Object.prototype.toString.call(value) === "[object ArrayBuffer]";
  return isBuffer ? new Uint8Array(value as ArrayBuffer).slice() : undefined;
}

/** One file that is in memory, and ours. */
export function memory(contents: Bytes, meter: Meter): Storage {
  let bytes = contents;
  const storage: Storage = {
    key: "",
    label: "the given bytes",
    slots: 16,
    isLocal: true,
    async read(request) {
      if (request.key !== "") return NO_SUCH_FILE;
      return readSized(storage, request, bytes.length, (start, end) => {
        meter.count(1, end - start);
        return bytes.subarray(start, end);
      });
    },
    close() {
      bytes = new Uint8Array();
    },
  };
  return storage;
}

export function callersStore(store: Store, meter: Meter): Storage {
  type Range = Pick<ByteRequest, "offset" | "length">;

  async function readBytes(
    key: string,
    range: Range | undefined,
    signal: AbortSignal,
  ): Promise<Bytes | undefined> {
    const askedMs = performance.now();
    const answer = await store.read(key, range && { ...range }, signal);
    const bytes = copyOfBytes(answer);
    if (bytes) meter.answered(askedMs);
    meter.count(1, bytes?.length ?? 0);
    if (answer === undefined || answer === null) return undefined;
    if (bytes && bytes.length <= (range?.length ?? Infinity)) return bytes;
    throw fileError(storage, key, "argument", "read() must give the bytes of the range, or undefined");
  }

  const storage: Storage = {
    key: "",
    label: "the Store",
    slots: 16,
    isLocal: false,
    async read(request, { signal }) {
      const { key, part, offset, length } = request;
      const size = part === "tail" ? await store.size?.(key, signal) : undefined;
      if (size !== undefined && Number.isSafeInteger(size) && size >= 0) {
        return readSized(storage, request, size, async (start, end) => {
          return (await readBytes(key, { offset: start, length: end - start }, signal)) ?? new Uint8Array();
        });
      }
      const bytes = await readBytes(key, part === "range" ? { offset, length } : undefined, signal);
      if (!bytes) return NO_SUCH_FILE;
      if (part !== "range") return { offset: 0, bytes, fileSize: bytes.length };
      const showsEnd = bytes.length < length && (bytes.length > 0 || offset === 0);
      return { offset, bytes, fileSize: showsEnd ? offset + bytes.length : undefined };
    },
  };
  return storage;
}
