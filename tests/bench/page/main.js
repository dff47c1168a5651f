// What the benchmark runs in a page, as `bench.NAME(...)`.
import { tileGrid } from "../numbers.js";
import { READERS } from "./readers.js";
import * as tasks from "./tasks.js";

const GRID = 8;
const PAN_STEP_MS = 100;

// No reader is served by the HTTP cache, nor made to queue for its lock on a URL.
const plainFetch = fetch;
globalThis.fetch = (url, options) => plainFetch(url, { ...options, cache: "no-store" });

let open;

/** `null` is the file that the script has put into the page's input. */
const sourceOf = (url) => url ?? document.querySelector("input").files[0];

function toRgb([y, cb, cr]) {
  return [y + 1.402 * (cr - 128), y - 0.34414 * (cb - 128) - 0.71414 * (cr - 128), y + 1.772 * (cb - 128)];
}

/** For one sample a pixel, a hash. For colour, which is lossy here, the means of a grid of cells. */
function summarise({ data, width, height, samples, isYCbCr }) {
  if (samples === 1) return [data.reduce((hash, value) => Math.imul(hash ^ value, 0x01000193), data.length)];
  const cells = Array.from({ length: GRID * GRID }, () => [0, 0, 0]);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const cell = cells[Math.floor((y * GRID) / height) * GRID + Math.floor((x * GRID) / width)];
      for (let sample = 0; sample < samples; sample++) cell[sample] += data[at++];
    }
  }
  const means = cells.map((cell) => cell.map((sum) => (sum * cells.length) / (width * height)));
  return means.flatMap((mean) => (isYCbCr ? toRgb(mean) : mean));
}

async function loadReader(name, options) {
  open = await READERS[name](options);
}

async function timeTiles(url, tiles, wantsSummary) {
  const start = performance.now();
  const reader = await open(sourceOf(url));
  const rasters = await Promise.all(tiles.map(reader.read));
  const ms = performance.now() - start;
  reader.close?.();
  return { ms, summary: wantsSummary ? rasters.flatMap(summarise) : [] };
}

/** Moves a screen of 5 x 4 tiles diagonally, asking for the tiles that enter and cancelling those that leave. */
async function pan(url, steps) {
  const dataset = await (await import("/dist/index.js")).open(url);
  const image = await dataset.image();
  const shown = new Map();
  const loads = [];
  for (let step = 0; step < steps; step++) {
    const screen = new Map(
      tileGrid(5, 4, { column: step, row: step >> 1 }).map((at) => [`${at.column} ${at.row}`, at]),
    );
    for (const [key, controller] of shown) if (!screen.has(key) && shown.delete(key)) controller.abort();
    for (const [key, at] of screen) {
      if (shown.has(key)) continue;
      const { signal } = shown.set(key, new AbortController()).get(key);
      const ignoreAbort = (error) => signal.aborted || Promise.reject(error);
      loads.push(image.renderTile({ ...at, signal }).then((bitmap) => bitmap.close(), ignoreAbort));
    }
    await new Promise((resolve) => setTimeout(resolve, PAN_STEP_MS));
  }
  await Promise.all(loads);
  dataset.close();
}

/** The time to fill the tiles' own buffers in fresh memory, and to do nothing else. */
function timeFreshMemory(count, bytes) {
  const start = performance.now();
  const buffers = Array.from({ length: count }, () => new Uint8Array(bytes).fill(1));
  return buffers.length && performance.now() - start;
}

globalThis.bench = { timeFreshMemory, loadReader, timeTiles, pan, ...tasks };
