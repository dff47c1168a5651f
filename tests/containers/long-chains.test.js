// Reaching a far plane over a slow connection. tests/containers/tiff_chain_test.c counts what each way costs.
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../support/byte-source.js";
import { image as omeImage, omeXml, tiffData } from "../support/ome-writer.js";
import { startStaticServer } from "../support/static-server.js";
import { assertPattern, openFor, patternPage, readAll } from "../support/tiff-checks.js";
import { writeTiff } from "../support/tiff-writer.js";

const [PLANES, LATENCY_MS, GAP_BYTES] = [250, 20, 45_000];

function stack(gapOf, { layout = "ifd-before-pixels", height = 10 } = {}) {
  const description = omeXml([
    omeImage({ SizeX: 100, SizeY: height, SizeZ: PLANES }, tiffData({ PlaneCount: PLANES })),
  ]);
  const pages = Array.from({ length: PLANES }, (_, plane) =>
    patternPage(100, height, { plane, gap: gapOf(plane), ...(plane === 0 && { description }) }),
  );
  return writeTiff(pages, { layout });
}

/** Reading ahead follows the latency that is measured, so only a Store's reads move the clock, not a busy machine. */
let nowMs = 0;
performance.now = () => nowMs;

/** A Store that logs its reads. `before(range, signal)` may hold one up, or make it fail. */
function slowStore(file, before = () => {}) {
  const reads = [];
  const read = async (key, range, signal) => {
    if (key !== "") return undefined;
    const entry = { ...range, signal, startMs: nowMs };
    reads.push(entry);
    await sleep(LATENCY_MS);
    entry.endMs = nowMs = Math.max(nowMs, entry.startMs + LATENCY_MS);
    await before(range, signal);
    return file.subarray(range.offset, range.offset + range.length);
  };
  return { read, reads };
}

for (const layout of ["ifd-before-pixels", "ifd-after-pixels"]) {
  test(`a jump fetches a small plane along with its directory: ${layout}`, async (t) => {
    const store = slowStore(stack(() => GAP_BYTES, { layout, height: 200 }));
    const { image } = await openFor(t, store);
    await assertPattern(image, { z: 100 }, { plane: 100 });
    store.reads.length = 0;
    await assertPattern(image, { z: 200 }, { plane: 200 });
    const firstEndMs = Math.min(...store.reads.map(({ endMs }) => endMs));
    assert.ok(store.reads.length > 0 && store.reads.every(({ startMs }) => startMs < firstEndMs));
  });
}

test("one irregular page leaves every plane where it is", async (t) => {
  for (const odd of [1, 2, 120]) {
    const { image } = await openFor(t, slowStore(stack((plane) => GAP_BYTES + (plane === odd ? 2 : 0))));
    for (const z of [199, 119, 121, PLANES - 1]) await assertPattern(image, { z }, { plane: z });
  }
});

const uneven = stack((plane) => GAP_BYTES + ((plane * plane * 7919) % 1000) * 2);
/** What the parser waits for comes in smaller parts. */
const isStream = ({ length }) => length > 2 * 2 ** 20;

test("pages of similar sizes are hopped through while the far ones stream in", async (t) => {
  const store = slowStore(uneven);
  const { image } = await openFor(t, store);
  await assertPattern(image, { z: 240 }, { plane: 240 });
  const bytes = store.reads.reduce((sum, { length }) => sum + length, 0);
  assert.ok(bytes < uneven.length * 0.85, `${bytes} of ${uneven.length} bytes were read`);
  assert.equal(store.reads.filter(isStream).length, 1);
});

test("the walk does without that stream if it fails, or if nothing is cached", async (t) => {
  const broken = slowStore(uneven, (range) => isStream(range) && Promise.reject(new Error("it broke off")));
  for (const [store, options] of [[broken], [slowStore(uneven), { cacheBytes: 0 }]]) {
    const { image } = await openFor(t, store, options);
    await assertPattern(image, { z: 240 }, { plane: 240 });
  }
  assert.equal(broken.reads.filter(isStream).length, 1);
});

test("the stream ends with its read, and starts again with the next", async (t) => {
  const controller = new AbortController();
  const store = slowStore(uneven, async (range, signal) => {
    if (!isStream(range) || controller.signal.aborted) return;
    const stopped = once(signal, "abort");
    controller.abort();
    await stopped;
  });
  const { image } = await openFor(t, store);
  await assert.rejects(readAll(image, { z: 240, signal: controller.signal }), { name: "AbortError" });
  await until(() => store.reads.find(isStream).signal.aborted);
  await assertPattern(image, { z: 240 }, { plane: 240 });
  assert.equal(store.reads.filter(isStream).length, 2);
});

test("a stream that the walk turns out not to need is stopped", async (t) => {
  const shrinking = stack((plane) => (plane < 30 ? GAP_BYTES + ((plane * plane) % 7) * 200 : 0));
  const padded = Buffer.concat([shrinking, Buffer.alloc(20e6)]);
  const store = slowStore(padded, (range, signal) => isStream(range) && once(signal, "abort"));
  const { image } = await openFor(t, store);
  await assertPattern(image, { z: 240 }, { plane: 240 });
  await until(() => store.reads.find(isStream).signal.aborted);
});

test("a pyramid's small levels come in one read, beside its first directory", async (t) => {
  const sides = [2048, 1024, 512, 256, 128, 64];
  const file = writeTiff(sides.map((side, plane) => patternPage(side, side, { tile: 64, plane })));
  const server = await startStaticServer({ files: { "/a.tif": file }, latencyMs: LATENCY_MS });
  t.after(() => server.close());
  const events = [];
  const logged = async (url, options) => {
    const endMs = nowMs + LATENCY_MS;
    const isTail = new Headers(options.headers).get("range").endsWith(`-${file.length - 1}`);
    events.push(isTail ? "tail" : "ask");
    return fetch(url, options).finally(() => {
      nowMs = Math.max(nowMs, endMs);
      events.push("reply");
    });
  };
  const { image } = await openFor(t, `${server.url}/a.tif`, { fetch: logged });
  assert.deepEqual(events.slice(0, 4), ["ask", "reply", "ask", "tail"]);
  events.length = 0;
  await assertPattern(image, { level: 5 }, { plane: 5 });
  assert.deepEqual(events, []);
});
