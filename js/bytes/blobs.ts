import { DeeptileError } from "../base/errors.js";
import type { Meter } from "./meter.js";
import { changedError, NO_SUCH_FILE, readSized, type Storage } from "./storage.js";
import { streamRanges } from "./streams.js";
import type { ByteRequest } from "./types.js";

type FindBlob = (request: ByteRequest) => Blob | undefined | Promise<Blob | undefined>;

/** What browsers call a file that was written to, or removed, after it was chosen. */
const CHANGED_NAMES = ["NotReadableError", "NotFoundError"];

function blobStorage(key: string, label: string, meter: Meter, find: FindBlob): Storage {
  const storage: Storage = {
    key,
    label,
    slots: 8,
    isLocal: true,
    async read(request) {
      const blob = await find(request);
      if (!blob) return NO_SUCH_FILE;
      return readSized(storage, request, blob.size, async (start, end) => {
        try {
          const bytes = new Uint8Array(await blob.slice(start, end).arrayBuffer());
          meter.count(1, bytes.length);
          return bytes;
        } catch (error) {
          throw CHANGED_NAMES.includes((error as Error).name) ? changedError(storage, request.key) : error;
        }
      });
    },
    async *readEach(ranges) {
      const blob = await find(ranges[0] as ByteRequest);
      for await (const part of blob ? streamRanges(blob, ranges) : []) {
        meter.count(1, part[1].length);
        yield part;
      }
    },
  };
  return storage;
}

export function singleBlob(blob: Blob, meter: Meter): Storage {
  const name = (blob as Partial<File>).name ?? "";
  return blobStorage(name, name || "the Blob", meter, ({ key }) => (key === name ? blob : undefined));
}

export function blobUrl(url: string, meter: Meter): Storage {
  let blob: Blob | undefined;
  return blobStorage("", url, meter, async ({ key }) => {
    if (key !== "") return undefined;
    // Fetching fails only if the URL has been revoked.
    blob ??= await (await fetch(url).catch(() => undefined))?.blob();
    return blob;
  });
}

/** Files that were picked or dropped together. */
export function fileSet(files: File[], meter: Meter): Storage {
  const paths = files.map((file) => (file.webkitRelativePath || file.name).replace(/^\//, ""));
  const [first] = paths;
  if (first === undefined) throw new DeeptileError("argument", "the list of files is empty");
  const top = first.slice(0, first.indexOf("/") + 1);
  const folder = paths.every((path) => path.startsWith(top)) ? top : "";
  const keys = paths.map((path) => path.slice(folder.length));
  // macOS may spell an accent in a file's name differently from the metadata that names the file.
  const byKey = new Map(keys.map((key, index) => [key.normalize(), files[index]]));
  const label = folder.slice(0, -1) || (files.length === 1 ? first : "the chosen files");
  return {
    ...blobStorage("", label, meter, ({ key }) => byKey.get(key.normalize())),
    list: async () => keys,
  };
}

export function directory(root: FileSystemDirectoryHandle, meter: Meter): Storage {
  // A File is a snapshot that fails once the file changes, so all parts must be read from the same one.
  const snapshots = new Map<string, File>();
  const find: FindBlob = async ({ key, part }) => {
    const file = snapshots.get(key) ?? (await fileBelow(root, key));
    if (file && part !== "whole" && !snapshots.has(key)) snapshots.set(key, file);
    return snapshots.get(key) ?? file;
  };
  const list = async (): Promise<string[]> => {
    const names = [];
    for await (const entry of root.values()) if (entry.kind === "file") names.push(entry.name);
    return names.sort();
  };
  return { ...blobStorage("", root.name || "the folder", meter, find), list };
}

async function fileBelow(root: FileSystemDirectoryHandle, key: string): Promise<File | undefined> {
  const parts = key.split("/");
  const name = parts.pop();
  if (!name) return undefined;
  try {
    let folder = root;
    for (const part of parts) folder = await folder.getDirectoryHandle(part);
    return await (await folder.getFileHandle(name)).getFile();
  } catch (error) {
    if (["NotFoundError", "TypeMismatchError", "TypeError"].includes((error as Error).name)) return undefined;
    throw error;
  }
}
