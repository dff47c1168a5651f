// js/bytes on its own, with a clock that tests control: waits between retries are recorded and skipped, and a
// request stalls only when a test says that its time is up.
import assert from "node:assert/strict";
import { createCipheriv } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { startStaticServer } from "./static-server.js";

const CLOCK = `
const STALL_DURATIONS_MS = [9000, 12000, 24000, 25000];
const UNSKIPPED_MS = 2000;
const stallTimers = new Set();
let skippedMs = 0;
const performance = { now: () => globalThis.performance.now() + skippedMs };
export const clock = {
  waits: [],
  skip: (ms) => void (skippedMs += ms),
  stall() {
    const due = [...stallTimers];
    stallTimers.clear();
    for (const { callback } of due) callback();
    return due.map(({ ms }) => ms);
  },
};
function setTimeout(callback, ms) {
  const timer = { callback, ms };
  const dueMs = performance.now() + ms;
  const skipAhead = () => {
    clock.waits.push(ms);
    skippedMs += Math.max(dueMs - performance.now(), 0);
    callback();
  };
  if (STALL_DURATIONS_MS.includes(ms)) stallTimers.add(timer);
  else timer.real = ms === UNSKIPPED_MS ? globalThis.setTimeout(callback, ms) : globalThis.setTimeout(skipAhead);
  return timer;
}
function clearTimeout(timer) {
  stallTimers.delete(timer);
  globalThis.clearTimeout(timer?.real);
}
`;

const ENTRY = `
import { openByteSource } from "./bytes/open.ts";
import { Cache } from "./base/cache.ts";

export async function openBytes(input, options = {}) {
  const source = await openByteSource(input, options, new Cache(options.cacheBytes ?? 2 ** 28));
  const read = (part, offset, length, { key = source.key, absence = "error", signal } = {}) =>
    source.read({ key, part, offset, length, absence }, signal ?? new AbortController().signal);
  return {
    source,
    range: (offset, length, more) => read("range", offset, length, more),
    tail: (length, more) => read("tail", 0, length, more),
    whole: (key, absence = "error", maxBytes = 2 ** 26) => read("whole", 0, maxBytes, { key, absence }),
    async list() {
      const { bytes } = await read("whole", 0, 2 ** 26, { key: "/", absence: "probed" });
      return bytes && new TextDecoder().decode(bytes).split("\\0").slice(0, -1);
    },
  };
}
`;

const { outputFiles } = await build({
  stdin: { contents: ENTRY, resolveDir: fileURLToPath(new URL("../../js", import.meta.url)) },
  footer: { js: "//# sourceURL=byte-source.js" },
  bundle: true,
  format: "esm",
  write: false,
});

/** The module's text, for browsers. */
export const moduleText = CLOCK + outputFiles[0].text;
export const { openBytes, clock } = await import(`data:text/javascript;base64,${btoa(moduleText)}`);

/** The text of the module with a real clock instead, which runs `speed` times as fast. */
export function hurriedModuleText(speed) {
  return `const performance = { now: () => globalThis.performance.now() * ${speed} };
const setTimeout = (callback, ms) => globalThis.setTimeout(callback, ms / ${speed});
${outputFiles[0].text}`;
}

/** Bytes in which no stretch is like another. */
export function noise(length, seed = 0) {
  const cipher = createCipheriv("aes-128-ctr", Buffer.alloc(16, seed), Buffer.alloc(16));
  return new Uint8Array(cipher.update(Buffer.alloc(length)));
}

export function assertBytes(reply, file, start = 0, end = file.length) {
  const expected = file.subarray(start, end);
  assert.equal(reply.bytes?.length, expected.length, `the length of bytes ${start} to ${end}`);
  assert.ok(Buffer.compare(reply.bytes, expected) === 0, `bytes ${start} to ${end} differ`);
}

export function failure(code, message = /./) {
  return { name: "DeeptileError", code, message };
}

/** A server with `file` at /d/a.bin, and a byte source for it. */
export async function serveFile(t, file, serverOptions = {}, openOptions = {}) {
  const server = await startStaticServer({
    ...serverOptions,
    files: { "/d/a.bin": file, ...serverOptions.files },
  });
  t.after(server.close);
  clock.waits.length = 0;
  const ranges = () => server.requests.map(({ range }) => range?.replace("bytes=", ""));
  return { server, ranges, ...(await openBytes(`${server.url}/d/a.bin`, openOptions)) };
}

/** A `fault` that gives each of `faults` once, and then none. */
export function inTurn(...faults) {
  return () => faults.shift();
}

export async function until(condition) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 2));
}
