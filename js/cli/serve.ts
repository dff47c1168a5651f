import type { Stats } from "node:fs";
import { constants, type FileHandle, open, realpath } from "node:fs/promises";
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { isBehindBrokenLink, isNoSuchFile } from "../bytes/missing-files.js";

/** A web page can point a name of its own at 127.0.0.1, and would then be free to read the files. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;

const SITE_TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".json": "application/json",
  ".png": "image/png",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
  ".wasm": "application/wasm",
};

/** Files to serve. A symbolic link that leads out of `folder` is not followed. */
export interface Mount {
  /** The start of their URL paths, with a slash at each end. */
  prefix: string;
  folder: string;
  /** If given, just these files below the folder. */
  keys?: ReadonlySet<string>;
  /** A file that is served even if it is a link that leads elsewhere: the user named it. */
  namedKey?: string;
  /** Whether a browser may run them. All other files are sent as plain bytes. */
  isSite?: boolean;
}

/** Serves files with ranges on loopback, each from the first mount whose prefix fits. Port 0 picks a free one. */
export function serve(mounts: readonly Mount[], port: number): Promise<{ url: string; close(): void }> {
  const server = createServer((request, response) => {
    answer(mounts, request, response).catch(() => response.destroy());
  });
  const close = (): void => {
    server.close();
    server.closeAllConnections();
  };
  return new Promise((resolve, reject) => {
    server.once("error", reject);
    server.listen(port, "127.0.0.1", () => {
      resolve({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, close });
    });
  });
}

/** The file is there, but behind a link that leads out of the folder, or to nothing. */
class LinkRefused extends Error {}

/**
 * Opens the file `key` of a mount, unless that is not one of its files. The caller closes it.
 * Rejects if the file is there but cannot be given.
 */
export async function openMounted(mount: Mount, key: string): Promise<[FileHandle, Stats] | undefined> {
  const isPlain = key.split("/").every((part) => !/^\.{0,2}$|[\\\0]/.test(part));
  if (!isPlain || (mount.keys && !mount.keys.has(key))) return undefined;
  try {
    const [folder, path] = await Promise.all([realpath(mount.folder), realpath(join(mount.folder, key))]);
    if (key !== mount.namedKey && !path.startsWith(join(folder, sep))) {
      throw new LinkRefused("it is a link that leads out of the folder");
    }
    // Opening a named pipe would otherwise wait for a writer.
    const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await handle.stat();
    if (stats.isFile()) return [handle, stats];
    await handle.close();
    return undefined;
  } catch (error) {
    // A 404 would make a Zarr chunk read as fill, so it is for files that really are not there.
    if (!isNoSuchFile(error)) throw error;
    if (await isBehindBrokenLink(mount.folder, key)) throw new LinkRefused("it is a link to nothing");
    return undefined;
  }
}

async function answer(
  mounts: readonly Mount[],
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (!LOOPBACK_HOST.test(request.headers.host ?? "")) return refuse(response, 403);
  if (request.method !== "GET" && request.method !== "HEAD")
    return refuse(response, 405, { allow: "GET, HEAD" });
  const path = decodedPath(request.url ?? "");
  if (path === undefined) return refuse(response, 400);
  const mount = mounts.find(
    ({ prefix, keys }) => path.startsWith(prefix) && (keys?.has(path.slice(prefix.length)) ?? true),
  );
  if (!mount) return refuse(response, 404);
  const key = path.slice(mount.prefix.length) || (mount.isSite ? "index.html" : "");
  const file = await openMounted(mount, key).catch((error) => (error instanceof LinkRefused ? 403 : 500));
  if (!Array.isArray(file)) return refuse(response, file ?? 404);
  const type = (mount.isSite && SITE_TYPES[extname(key)]) || "application/octet-stream";
  await sendFile(request, response, ...file, type).finally(() => file[0].close());
}

function decodedPath(url: string): string | undefined {
  try {
    return decodeURIComponent(url.replace(/\?.*/s, ""));
  } catch {
    return undefined;
  }
}

function refuse(response: ServerResponse, status: number, headers: OutgoingHttpHeaders = {}): void {
  response.writeHead(status, { "content-length": 0, ...headers }).end();
}

async function sendFile(
  request: IncomingMessage,
  response: ServerResponse,
  handle: FileHandle,
  { size, mtime, mtimeMs }: Stats,
  type: string,
): Promise<void> {
  const etag = `"${size}-${mtimeMs}"`;
  const { range: header = "", "if-range": version = etag } = request.headers;
  const range = version === etag ? parseRange(header, size) : undefined;
  const [start, end] = range ?? [0, size];
  if (range && start >= end) return refuse(response, 416, { "content-range": `bytes */${size}` });
  response.writeHead(range ? 206 : 200, {
    "accept-ranges": "bytes",
    "cache-control": "no-cache",
    "content-length": end - start,
    "content-type": type,
    "cross-origin-resource-policy": "same-origin",
    etag,
    "last-modified": mtime.toUTCString(),
    "x-content-type-options": "nosniff",
    ...(range && { "content-range": `bytes ${start}-${end - 1}/${size}` }),
  });
  if (request.method === "HEAD" || start === end) response.end();
  else await pipeline(handle.createReadStream({ start, end: end - 1, autoClose: false }), response);
}

/** The start and exclusive end of a single range. Any other header is ignored, as HTTP allows. */
function parseRange(header: string, size: number): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header) ?? [];
  if (!first) return last ? [Math.max(0, size - Number(last)), size] : undefined;
  if (!last) return [Number(first), size];
  return Number(last) < Number(first) ? undefined : [Number(first), Math.min(Number(last) + 1, size)];
}
