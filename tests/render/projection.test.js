// Projections over z, against sums worked out here.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertPixels, countTasks, imageOf, pageOf, renderAll } from "../support/pictures.js";
import { writeTiff } from "../support/tiff-writer.js";

const [WIDTH, HEIGHT] = [48, 40];
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

function stackOf(t, depth, value, { isAbsent, cacheBytes, ...page } = {}) {
  const pages = times(depth, (z) =>
    pageOf({ ...page, value: (x, y, s) => value(x, y, z, s), isAbsent: (x, y) => isAbsent?.(x, y, z) }),
  );
  return imageOf(t, writeTiff(pages), { cacheBytes });
}

const COMBINE = {
  max: (values) => Math.max(...values),
  mean: (values) => values.reduce((a, b) => a + b) / values.length,
};

/** `valuesAt(x, y, sample)` lists what counts, and a pixel without any is transparent. */
function expected(project, [low, high], valuesAt) {
  const pixels = times(WIDTH * HEIGHT, (i) => {
    const lists = times(3, (sample) => valuesAt(i % WIDTH, Math.floor(i / WIDTH), sample));
    if (lists[0].length === 0) return [0, 0, 0, 0];
    return [...lists.map((values) => (255 * (COMBINE[project](values) - low)) / (high - low)), 255];
  });
  return Uint8ClampedArray.from(pixels.flat());
}

const windowed = (window) => [{ index: 0, window }];

for (const project of ["max", "mean"]) {
  for (const ArrayType of [Uint8Array, Int16Array, Uint32Array, BigInt64Array, Float32Array]) {
    test(`${project} of ${ArrayType.name}, under a window that shows fractions`, async (t) => {
      const base = { Int16Array: -900, Uint32Array: 4e9, BigInt64Array: -1e12 }[ArrayType.name] ?? 0;
      const value = (x, y, z) => base + ((x * z + y * y) % (2 + (x % 7)));
      const image = await stackOf(t, 70, value, { ArrayType });
      const window = [base, base + 8];
      for (const zRange of [undefined, [3, 5], [69, 69]]) {
        const [first, last] = zRange ?? [0, 69];
        assertPixels(
          await renderAll(image, { project, zRange, channels: windowed(window) }),
          expected(project, window, (x, y) => times(last - first + 1, (i) => value(x, y, first + i))),
          1,
        );
      }
    });
  }

  test(`${project} of a colour picture`, async (t) => {
    const value = (x, y, z, sample) => (x * 5 + y * z * 3 + sample * 70) % 256;
    const image = await stackOf(t, 4, value, { samples: 3, photometric: 2 });
    const wanted = expected(project, [0, 255], (x, y, sample) => times(4, (z) => value(x, y, z, sample)));
    assertPixels(await renderAll(image, { project }), wanted, 1);
  });

  test(`${project} leaves out NaN, no-data and absent tiles`, async (t) => {
    const value = (x, y, z) => (x === 1 && z === 1 ? Number.NaN : y === z || y === 9 ? 99 : x + z * 7);
    const isAbsent = (x, y, z) => x >= 32 && (y >= 32 || z === 2);
    const image = await stackOf(t, 3, value, { ArrayType: Float32Array, isAbsent, tags: { 42113: "99" } });
    const valuesAt = (x, y) =>
      times(3, (z) => (isAbsent(x, y, z) ? 99 : value(x, y, z))).filter((found) => found < 99);
    const box = { project, channels: windowed([0, 64]) };
    const [actual, wanted] = [await renderAll(image, box), expected(project, [0, 64], valuesAt)];
    // This pixel is NaN or no-data in every plane: it is there, and adds nothing.
    wanted[(9 * WIDTH + 1) * 4 + 3] = 255;
    assertPixels(actual, wanted, 1);
  });
}

test("a projection outlasts its planes in the cache, and reports its progress", async (t) => {
  const image = await stackOf(t, 200, (x, _, z) => x + z, { cacheBytes: 60_000 });
  const calls = [];
  const onProgress = (...call) => calls.push(call);
  const render = (zRange, high) =>
    renderAll(image, { project: "max", zRange, onProgress, channels: windowed([0, high]) });
  await Promise.all([render([0, 99], 255), render([100, 199], 255)]);
  assert.deepEqual(calls.at(-1), [200, 200]);
  assert.ok(calls.some(([done]) => done > 0 && done < 100));
  await render([0, 199], 255);
  const decodes = countTasks(t, "decode");
  assertPixels(
    await render([0, 99], 510),
    expected("max", [0, 510], (x) => [x + 99]),
    1,
  );
  assert.equal(decodes(), 0);
});

test("a cancelled projection stops reading, and ends its progress", async (t) => {
  const image = await stackOf(t, 300, () => 1);
  const controller = new AbortController();
  const decodes = countTasks(t, "decode");
  const ended = new Promise((resolve) => {
    const onProgress = (done, total) => (done === total ? resolve(done) : done > 0 && controller.abort());
    const view = { project: "mean", onProgress, signal: controller.signal };
    t.after(() => assert.rejects(rendering, { name: "AbortError" }));
    const rendering = renderAll(image, view);
    rendering.catch(() => {});
  });
  assert.ok((await ended) < 300);
  assert.ok(decodes() < 300 * 4);
});

test("a bad projection is an argument error", async (t) => {
  const image = await stackOf(t, 3, () => 1);
  for (const [view, message] of [
    [{ project: "min" }, /project must be/],
    [{ project: "max", zRange: [0, 3] }, /zRange\[1\] is 3/],
    [{ project: "max", zRange: [2, 1] }, /in that order/],
    [{ project: "max", zRange: 2 }, /zRange\[0\]/],
    [{ project: "max", onProgress: 1 }, /onProgress/],
  ])
    await assert.rejects(renderAll(image, view), { code: "argument", message });
});
