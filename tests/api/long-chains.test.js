// Reaching a far plane over a slow connection. tests/core/tiff_chain_test.c counts what each way costs.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assertPattern, openFor, patternPage } from "../support/tiff-checks.js";
import { writeTiff } from "../support/tiff-writer.js";

const [PLANES, LATENCY_MS, GAP_BYTES] = [250, 20, 60_000];

function stack(gapOf, layout = "ifd-before-pixels") {
  const description = `ImageJ=\nimages=${PLANES}\n`;
  const pages = Array.from({ length: PLANES }, (_, plane) =>
    patternPage(100, 200, { plane, gap: gapOf(plane), ...(plane === 0 && { description }) }),
  );
  return writeTiff(pages, { layout });
}

/** A Store that logs its reads. `fails(range)` makes one fail. */
function slowStore(file, fails = () => false) {
  const reads = [];
  const read = async (key, range) => {
    if (key !== "") return undefined;
    const entry = { ...range, startMs: performance.now() };
    reads.push(entry);
    await sleep(LATENCY_MS);
    entry.endMs = performance.now();
    if (fails(range)) throw new Error("the connection broke");
    return file.subarray(range.offset, range.offset + range.length);
  };
  return { read, reads };
}

for (const layout of ["ifd-before-pixels", "ifd-after-pixels"]) {
  test(`a jump fetches a small plane along with its directory: ${layout}`, async (t) => {
    const store = slowStore(stack(() => GAP_BYTES, layout));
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
const isStream = ({ length }) => length > 3e6;

test("pages of similar sizes are hopped through while the far ones stream in", async (t) => {
  const store = slowStore(uneven);
  const { image } = await openFor(t, store);
  await assertPattern(image, { z: 240 }, { plane: 240 });
  const bytes = store.reads.reduce((sum, { length }) => sum + length, 0);
  assert.ok(bytes < uneven.length * 0.85, `${bytes} of ${uneven.length} bytes were read`);
  assert.equal(store.reads.filter(isStream).length, 1);
});

test("the walk does without that stream if it fails, or if nothing is cached", async (t) => {
  for (const [store, options] of [[slowStore(uneven, isStream)], [slowStore(uneven), { cacheBytes: 0 }]]) {
    const { image } = await openFor(t, store, options);
    await assertPattern(image, { z: 240 }, { plane: 240 });
  }
});
