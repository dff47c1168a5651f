import type { Cache } from "../base/cache.js";
import { DeeptileError, messageOf } from "../base/errors.js";
import { isNode, isServer, nodeModule } from "../base/platform.js";
import type { OpenOptions, Source, Store } from "../types/api.js";
import { blobUrl, directory, fileSet, singleBlob } from "./blobs.js";
import { disk } from "./disk.js";
import { HttpStorage } from "./http/storage.js";
import { Meter } from "./meter.js";
import { PersistedSource } from "./persisted-source.js";
import { StoredSource } from "./source.js";
import type { Storage } from "./storage.js";
import { callersStore, copyOfBytes, memory } from "./store.js";
import type { ByteSource } from "./types.js";

/** Whatever does not start like this is a path, "C:\" included. */
const URL_START = /^([a-z][a-z\d+.-]+:\/\/|blob:|data:|file:)/i;

/** Reads nothing yet. */
export async function openByteSource(
  source: Source,
  options: OpenOptions,
  cache: Cache,
): Promise<ByteSource> {
  const meter = new Meter(options.onProgress);
  try {
    const storage = await storageOf(source, options, meter);
    if (options.persist && storage instanceof HttpStorage && !isServer())
      return new PersistedSource(storage, meter, cache);
    return new StoredSource(storage, meter, cache);
  } catch (cause) {
    if (cause instanceof DeeptileError) throw cause;
    throw new DeeptileError("argument", `the source cannot be opened: ${messageOf(cause)}`, { cause });
  }
}

function storageOf(source: unknown, options: OpenOptions, meter: Meter): Storage | Promise<Storage> {
  if ((typeof source === "string" && source !== "") || source instanceof URL) {
    return storageAt(String(source), options, meter);
  }
  const bytes = copyOfBytes(source);
  if (bytes) return memory(bytes, meter);
  if (isBlob(source)) return singleBlob(source, meter);
  if (hasMethod<FileSystemDirectoryHandle>(source, "getFileHandle")) return directory(source, meter);
  if (hasMethod<Store>(source, "read") && !("pipe" in source)) return callersStore(source, meter);
  if (Array.isArray(source) || hasMethod<FileList>(source, "item")) {
    const files = Array.from(source);
    if (files.every((file): file is File => isBlob(file) && "name" in file)) return fileSet(files, meter);
  }
  throw new DeeptileError(
    "argument",
    "the source must be a URL, a path, a Blob, bytes, files, a folder or a Store",
  );
}

async function storageAt(address: string, options: OpenOptions, meter: Meter): Promise<Storage> {
  const isAbsolute = URL_START.test(address);
  if (isNode() && !isAbsolute) return disk(address, meter);
  const url = new URL(
    address,
    isAbsolute ? undefined : (globalThis.document?.baseURI ?? globalThis.location?.href),
  );
  if (/^https?:$/.test(url.protocol)) return new HttpStorage(isAbsolute ? address : url.href, options, meter);
  if (url.protocol === "blob:") return blobUrl(address, meter);
  if (url.protocol === "file:" && isNode()) return disk((await nodeModule("url")).fileURLToPath(url), meter);
  throw new DeeptileError(
    "argument",
    `a ${url.protocol} URL cannot be opened; give an http(s) URL, or the file itself`,
  );
}

/** Kinds are told by their methods, since `instanceof` would miss an object from another frame. */
function hasMethod<T>(value: unknown, name: keyof T): value is T {
  return typeof (value as T | undefined)?.[name] === "function";
}

function isBlob(value: unknown): value is Blob {
  return hasMethod<Blob>(value, "arrayBuffer") && typeof value.slice === "function";
}
