import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join, posix, resolve, win32 } from "node:path";
import { messageOf } from "../base/errors.js";
import { open } from "../index.js";
import type { Dataset, Source, Store } from "../types/api.js";
import { type Mount, openMounted, serve } from "./serve.js";
import { siteMounts } from "./site.js";
import { complain, print } from "./terminal.js";

const PREFIX = "/data/";
const MAX_ENTRY_TRIES = 32;
/** A file that stands for the Zarr store around it. */
const STORE_METADATA = /^(zarr\.json|\.z(attrs|array|group|metadata))$/;

/** What to serve, and the key that the viewer is to open. */
interface Offer {
  mount: Mount;
  entry: string;
}

/** Serves the viewer and a file or folder until the process is told to stop. */
export async function view(path: string, port: number): Promise<void> {
  const stats = await stat(path).catch(() => undefined);
  if (!stats) throw new Error(`${path}: no such file or folder`);
  const { mount, entry } = await (stats.isDirectory() ? offerFolder : offerFile)(resolve(path));
  const server = await serve([mount, ...(await siteMounts())], port);
  const stopped = new Promise((stop) => process.once("SIGINT", stop).once("SIGTERM", stop));
  // Once for the file's own URL, and once more for its place in the query.
  const parts = entry.split("/").map((part) => encodeURIComponent(encodeURIComponent(part)));
  print([`${server.url}?src=${PREFIX}${parts.join("/")}`]);
  if (process.stderr.isTTY) complain("open that address in a browser; Ctrl+C stops the server");
  await stopped;
  server.close();
}

/** A host cannot list a folder, so unless the folder is an image itself, its first image is picked here. */
async function offerFolder(folder: string): Promise<Offer> {
  const name = basename(folder) || "root";
  const mount = { prefix: `${PREFIX}${name}/`, folder };
  const opens = (source: Source): Promise<boolean> => withDataset(source, () => true).catch(() => false);
  if (await opens(storeOf(mount, ""))) return { mount, entry: `${name}/` };
  const children = (await readdir(folder)).filter((child) => !child.startsWith(".")).sort();
  for (const child of children.slice(0, MAX_ENTRY_TRIES)) {
    if (await opens(storeOf(mount, child))) return { mount, entry: `${name}/${child}` };
    if (await opens(storeOf(mount, `${child}/`))) return { mount, entry: `${name}/${child}/` };
  }
  complain(`warning: found no image in ${folder}`);
  return { mount, entry: `${name}/` };
}

/** The file, the files that are read to open it, and those that its metadata names. */
async function offerFile(path: string): Promise<Offer> {
  const entry = basename(path);
  const whole = { prefix: PREFIX, folder: dirname(path), namedKey: entry };
  const keys = new Set([entry]);
  try {
    const isStoreMetadata = await withDataset(
      path,
      ({ format }) => format.endsWith("zarr") && STORE_METADATA.test(entry),
    );
    if (isStoreMetadata) return { mount: whole, entry };
    const { ome } = await withDataset(storeOf(whole, entry, keys), (dataset) => dataset.metadata());
    // The names are relative to the file that holds them, which may be any of those read so far.
    const folders = new Set([...keys].map((key) => posix.dirname(key)));
    const names = new Set(
      ome?.images?.flatMap(({ pixels }) => pixels?.tiffData?.map(({ fileName }) => fileName)),
    );
    for (const name of names) {
      // Of a path on the machine that wrote the file, the reader uses only the last part.
      const relative = name && /^\/|\\|:\//.test(name) ? win32.basename(name) : name;
      if (relative) for (const folder of folders) keys.add(posix.join(folder, relative));
    }
  } catch (error) {
    complain(`warning: ${messageOf(error)}`);
  }
  return { mount: { ...whole, keys }, entry };
}

async function withDataset<T>(source: Source, use: (dataset: Dataset) => T | Promise<T>): Promise<T> {
  const dataset = await open(source);
  try {
    return await use(dataset);
  } finally {
    dataset.close();
  }
}

/**
 * The files of a mount as the viewer will find them, starting from `entry`: a file, or with a final slash a
 * folder. Adds each one read to `keys`.
 */
function storeOf(mount: Mount, entry: string, keys?: Set<string>): Store {
  const inMount = (key: string): string => (entry.endsWith("/") ? entry + key : key || entry);
  return {
    async read(key, range) {
      const [handle, stats] = (await openMounted(mount, inMount(key))) ?? [];
      if (!(handle && stats)) return undefined;
      keys?.add(inMount(key));
      const { offset, length } = range ?? { offset: 0, length: stats.size };
      const bytes = new Uint8Array(Math.max(0, Math.min(length, stats.size - offset)));
      const { bytesRead } = await handle.read(bytes, 0, bytes.length, offset).finally(() => handle.close());
      return bytes.subarray(0, bytesRead);
    },
    size: async (key) => (await stat(join(mount.folder, inMount(key))).catch(() => undefined))?.size,
  };
}
