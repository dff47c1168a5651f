// A file server on loopback that can be as slow, and as faulty, as a real host.
//
//   const server = await startStaticServer({ root: folder, latencyMs: 40, bytesPerSecond: 12.5e6 });
//   await open(`${server.url}/slide.zif`);
//   server.options.fault = ({ path }) => (path === "/slide.zif" ? { status: 503 } : undefined);
//   await server.close();
import { open } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const PIECE_BYTES = 256 * 1024;
const THROTTLED_PIECE_BYTES = 32 * 1024;

const TYPES = {
  ".css": "text/css",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".json": "application/json",
  ".mjs": "text/javascript",
  ".png": "image/png",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};

/**
 * Options, all of which may be changed later through `server.options`:
 * - `root`: the folder served at "/".
 * - `mounts`: further folders by the start of their path, such as `{ "/dist": folder }`.
 * - `files`: bytes or text by path, such as `{ "/page.html": "<p>" }`.
 * - `cors`: `true` (the default) allows all and exposes all headers, "hidden" exposes none, `false` allows nothing.
 * - `ranges`: `false` ignores the Range header.
 * - `headers`: added to every reply; a `null` removes a header.
 * - `latencyMs`: the wait before each reply.
 * - `bytesPerSecond`: the bandwidth, which all connections share, unless `ownLinks` gives it to each request.
 * - `fault(entry)`: may give, or promise, other values of the options above for this one request, and these:
 *   - `status` and `body`: sent instead of the file. A `status` of 200 without a body relabels the usual reply.
 *   - `range`: used instead of the request's Range header.
 *   - `cutAfter`, `stallAfter`, `endAfter`: after this many bytes of the body, drop the connection, fall silent,
 *     or end as if all had been sent.
 *   - `drop`: drop the connection without a reply.
 *
 * `server.requests` has an entry for each request: `method`, `url` (as sent), `path` (decoded, without the query),
 * `range`, `headers`, `status`, `bytes` (of the body, so far), `startMs`, `endMs`, and `done`, a promise.
 */
export async function startStaticServer(options = {}) {
  const requests = [];
  const link = { freeAtMs: 0 };
  const server = createServer({ keepAliveTimeout: 120_000, noDelay: true }, (request, response) => {
    const entry = logEntry(request, response);
    requests.push(entry);
    answer(entry, response, options, link).catch(() => response.destroy());
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  const close = () =>
    new Promise((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
  return { url: `http://127.0.0.1:${port}`, port, options, requests, close };
}

/** The length of the longest chain of requests in which each began only after the one before had ended. */
export function sequentialRoundTrips(requests) {
  let trips = 0;
  let lastEndMs = -Infinity;
  for (const { startMs, endMs } of requests.toSorted((a, b) => a.endMs - b.endMs)) {
    if (startMs < lastEndMs) continue;
    trips++;
    lastEndMs = endMs;
  }
  return trips;
}

function logEntry({ method, url, headers }, response) {
  const entry = { method, url, path: decodedPath(url), range: headers.range, headers, bytes: 0 };
  entry.startMs = performance.now();
  entry.endMs = Infinity;
  entry.done = new Promise((resolve) => {
    response.on("close", () => {
      entry.endMs = Math.min(entry.endMs, performance.now());
      resolve();
    });
  });
  return entry;
}

function decodedPath(url) {
  const [path] = url.split("?");
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

async function answer(entry, response, serverOptions, link) {
  const options = { ...serverOptions, ...(await serverOptions.fault?.(entry)) };
  if (options.latencyMs) await sleep(options.latencyMs);
  if (options.drop) return void response.destroy();
  const file = await findFile(entry.path, options);
  try {
    const reply = planReply(entry, file, options);
    const length = Math.min(reply.end - reply.start, options.endAfter ?? Infinity);
    const all = {
      "content-length": length,
      ...corsHeaders(entry, options),
      ...reply.headers,
      ...options.headers,
    };
    entry.status = options.status ?? reply.status;
    response.writeHead(
      entry.status,
      Object.fromEntries(Object.entries(all).filter(([, value]) => value !== null)),
    );
    await sendBody(
      entry,
      response,
      { ...reply, length: entry.method === "HEAD" ? 0 : length },
      options,
      options.ownLinks ? { freeAtMs: 0 } : link,
    );
  } finally {
    await file?.close?.();
  }
}

function corsHeaders({ method, headers }, { cors = true }) {
  if (!cors) return {};
  return {
    "access-control-allow-origin": "*",
    "access-control-expose-headers": cors === "hidden" ? null : "*",
    "access-control-allow-headers":
      (method === "OPTIONS" && headers["access-control-request-headers"]) || null,
  };
}

const memoryVersions = new WeakMap();
let nextMemoryVersion = 1;

function inMemory(contents) {
  const bytes = typeof contents === "string" ? Buffer.from(contents) : contents;
  if (bytes === contents && !memoryVersions.has(bytes)) memoryVersions.set(bytes, nextMemoryVersion++);
  const modifiedMs = 1000 * (memoryVersions.get(bytes) ?? 0);
  return { size: bytes.length, modifiedMs, read: (start, end) => bytes.subarray(start, end) };
}

async function findFile(requestPath, { root, mounts = {}, files = {} }) {
  const path = requestPath.endsWith("/") ? `${requestPath}index.html` : requestPath;
  if (Object.hasOwn(files, path)) return inMemory(files[path]);
  const folders = [...Object.entries(mounts), ["", root]].map(([start, folder]) => [
    start.replace(/\/$/, ""),
    folder,
  ]);
  const [start, folder] = folders.find(([prefix]) => path.startsWith(`${prefix}/`)) ?? [];
  if (!folder || path.split("/").includes("..")) return undefined;
  const handle = await open(join(folder, path.slice(start.length))).catch(() => undefined);
  const stats = await handle?.stat();
  if (!stats?.isFile()) return handle?.close();
  const read = async (from, to) => {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(to - from), 0, to - from, from);
    return buffer.subarray(0, bytesRead);
  };
  return { size: stats.size, modifiedMs: stats.mtimeMs, read, close: () => handle.close() };
}

function textReply(status, body = "", headers = {}) {
  const file = inMemory(body);
  return { status, headers, file, start: 0, end: file.size };
}

function planReply(entry, file, options) {
  if (options.body !== undefined || (options.status ?? 200) !== 200) return textReply(200, options.body);
  if (entry.method === "OPTIONS") return textReply(204);
  if (!file) return textReply(404, "Not found");
  const { size, modifiedMs } = file;
  const headers = {
    "content-type":
      TYPES[entry.path.endsWith("/") ? ".html" : extname(entry.path)] ?? "application/octet-stream",
    "last-modified": new Date(modifiedMs).toUTCString(),
    "cache-control": "no-cache",
    etag: `"${size}-${modifiedMs}"`,
  };
  const [, first, last] =
    (options.ranges !== false && /^bytes=(\d*)-(\d*)$/.exec(options.range ?? entry.range)) || [];
  if (!first && !last) return { status: 200, headers, file, start: 0, end: size };
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start >= end) return textReply(416, "", { "content-range": `bytes */${size}` });
  const rangeHeaders = { "content-range": `bytes ${start}-${end - 1}/${size}`, "accept-ranges": "bytes" };
  return { status: 206, headers: { ...headers, ...rangeHeaders }, file, start, end };
}

async function sendBody(entry, response, { file, start, length }, options, link) {
  const { cutAfter = Infinity, stallAfter = Infinity, bytesPerSecond } = options;
  const total = Math.min(length, cutAfter, stallAfter);
  const pieceBytes = bytesPerSecond ? THROTTLED_PIECE_BYTES : PIECE_BYTES;
  for (let sent = 0; sent < total && !response.destroyed; sent += pieceBytes) {
    const piece = await file.read(start + sent, start + Math.min(sent + pieceBytes, total));
    if (bytesPerSecond) await takeTurn(link, (1000 * piece.length) / bytesPerSecond);
    entry.bytes += piece.length;
    if (entry.bytes === length) entry.endMs = performance.now();
    // A write to a closed connection never calls back.
    await Promise.race([new Promise((resolve) => response.write(piece, resolve)), entry.done]);
  }
  if (total === length) {
    entry.endMs = Math.min(entry.endMs, performance.now());
    response.end();
    return;
  }
  response.flushHeaders();
  if (total === cutAfter) response.socket?.end();
}

/** Waits until the link has carried what was queued before, and then `durationMs` more. */
async function takeTurn(link, durationMs) {
  // A timer fires up to a millisecond or two late; that time was the link's, not idle.
  link.freeAtMs = Math.max(link.freeAtMs, performance.now() - 2) + durationMs;
  const waitMs = link.freeAtMs - performance.now();
  if (waitMs >= 1) await sleep(waitMs);
}
