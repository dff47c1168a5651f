// Small uncompressed TIFFs for the rendering tests, and comparing what they render to.
import assert from "node:assert/strict";
import { Worker } from "node:worker_threads";
import { open } from "../../dist/index.js";
import { tilesOf, writeTiff } from "./tiff-writer.js";

export const ARRAY_TYPES = [
  ...[Uint8Array, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array],
  ...[BigUint64Array, BigInt64Array, Float32Array, Float64Array],
];

/** Seeded numbers from 0 to below 1. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/**
 * A tiled page for `writeTiff`, whose values are `value(x, y, sample)` as an `ArrayType`.
 * `isAbsent(x, y)` leaves out the tile that starts there. Other members are those of the page.
 */
export function pageOf({ ArrayType = Uint8Array, value, isAbsent, tags, ...rest }) {
  const page = { width: 48, height: 40, samples: 1, tile: 32, photometric: 1, ...rest };
  const { samples, tile } = page;
  const convert = ArrayType.name.startsWith("Big") ? BigInt : Number;
  const chunks = tilesOf(page.width, page.height, tile, (left, top, width, height) => {
    if (isAbsent?.(left, top)) return null;
    const values = new ArrayType(tile * tile * samples);
    for (let y = 0; y < height; y++) {
      for (let i = 0; i < width * samples; i++) {
        values[y * tile * samples + i] = convert(value(left + Math.floor(i / samples), top + y, i % samples));
      }
    }
    return new Uint8Array(values.buffer);
  });
  const format = ArrayType.name.includes("Float") ? 3 : ArrayType.name.includes("Int") ? 2 : 1;
  return {
    ...page,
    bits: ArrayType.BYTES_PER_ELEMENT * 8,
    chunks,
    tags: { 339: Array(samples).fill(format), ...tags },
  };
}

/** The first image of a source that closes when the test `t` ends. */
export async function imageOf(t, source, options) {
  const dataset = await open(source, options);
  t.after(() => dataset.close());
  return dataset.image();
}

/** Gives a function that says how many tasks whose names start so have gone to the workers during the test `t`. */
export function countTasks(t, taskName) {
  const { mock } = t.mock.method(Worker.prototype, "postMessage");
  return () =>
    mock.calls.flatMap((call) => call.arguments[0].tasks).filter(({ name }) => name.startsWith(taskName))
      .length;
}

export function imageOfPage(t, page) {
  return imageOf(t, writeTiff([pageOf(page)]));
}

export async function renderAll(image, view) {
  return (await image.renderRegion({ x: 0, y: 0, width: image.width, height: image.height, ...view })).data;
}

/** `expected` is RGBA, or gives `[red, green, blue, alpha]` for a pixel's index. Alpha defaults to opaque. */
export function assertPixels(actual, expected, tolerance = 0) {
  assert.ok(actual.length > 0);
  if (typeof expected !== "function") assert.equal(actual.length, expected.length);
  for (let at = 0; at < actual.length; at += 4) {
    const [red, green, blue, alpha = 255] =
      typeof expected === "function" ? expected(at / 4) : expected.slice(at, at + 4);
    const wanted = [red, green, blue, alpha];
    if (wanted.every((value, i) => Math.abs(actual[at + i] - value) <= tolerance)) continue;
    assert.fail(`pixel ${at / 4} is ${actual.slice(at, at + 4)} instead of ${wanted}`);
  }
}
