import type { FileHandle } from "node:fs/promises";
import { nodeModule } from "../base/platform.js";
import type { Meter } from "./meter.js";
import { isBehindBrokenLink, isNoSuchFile } from "./missing-files.js";
import { type Bytes, changedError, fileError, NO_SUCH_FILE, readSized, type Storage } from "./storage.js";
import type { ByteRequest } from "./types.js";

/** Node refuses to read 2 GiB at once. */
const MAX_READ_BYTES = 1 << 30;

/** A file or folder in Node. A file is open only while it is read, so there is no handle to run out of or leak. */
export async function disk(source: string, meter: Meter): Promise<Storage> {
  const [fs, path] = await Promise.all([nodeModule("fs/promises"), nodeModule("path")]);
  const absolute = path.resolve(source);
  const isFolder = (await fs.stat(absolute).catch(() => undefined))?.isDirectory();
  const folder = isFolder ? absolute : path.dirname(absolute);
  /** What each file that is read in parts was like at first. */
  const versions = new Map<string, string>();

  async function open({ key, absence }: ByteRequest): Promise<FileHandle | undefined> {
    try {
      // Opening a named pipe would otherwise wait for a writer.
      return await fs.open(path.join(folder, key), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    } catch (error) {
      if (!isNoSuchFile(error)) throw error;
      if (versions.has(key)) throw fileError(storage, key, "not-found", "the file has been removed");
      if (absence === "filled" && (await isBehindBrokenLink(folder, key)))
        throw fileError(storage, key, "not-found", "it is a link to nothing");
      return undefined;
    }
  }

  /** The file's size, or `undefined` for a folder or device. */
  async function checkedSize(
    handle: FileHandle,
    key: string,
    isReadInParts: boolean,
  ): Promise<number | undefined> {
    const stats = await handle.stat();
    const version = `${stats.ino} ${stats.size} ${stats.mtimeMs}`;
    if ((versions.get(key) ?? version) !== version) throw changedError(storage, key);
    if (!stats.isFile()) return undefined;
    if (isReadInParts) versions.set(key, version);
    return stats.size;
  }

  const storage: Storage = {
    key: isFolder ? "" : path.basename(absolute),
    label: source,
    slots: 8,
    isLocal: true,
    async read(request) {
      const { key, part } = request;
      const handle = await open(request);
      if (!handle) return NO_SUCH_FILE;
      try {
        const size = await checkedSize(handle, key, part !== "whole");
        if (size === undefined) return NO_SUCH_FILE;
        const extent = await readSized(storage, request, size, (start, end) => readUpTo(handle, start, end));
        if (part !== "whole") await checkedSize(handle, key, true);
        meter.count(1, extent.bytes.length);
        return extent;
      } finally {
        await handle.close();
      }
    },
    async list() {
      const entries = await fs.readdir(folder, { withFileTypes: true });
      return entries.flatMap((entry) => (entry.isDirectory() ? [] : entry.name)).sort();
    },
  };
  return storage;
}

async function readUpTo(handle: FileHandle, start: number, end: number): Promise<Bytes> {
  const bytes = new Uint8Array(end - start);
  let filled = 0;
  while (filled < bytes.length) {
    const wanted = Math.min(bytes.length - filled, MAX_READ_BYTES);
    const { bytesRead } = await handle.read(bytes, filled, wanted, start + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}
