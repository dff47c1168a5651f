// Runs deeptile's worker tasks, and their rivals, on one core.
import { addModules, Instance } from "../../../js/worker/module.ts";
import { composite } from "../../../js/worker/render.ts";
import { TASKS } from "../../../js/worker/tasks.ts";
import { median, repeat } from "../numbers.js";

/** The engine compiles hot wasm a second time, better, in the background. */
const WARM_UP_MS = 300;

/** How long the last call of each wasm export took. */
let exportMs = {};
const { call } = Instance.prototype;
Instance.prototype.call = function (name, ...args) {
  const start = performance.now();
  const result = call.call(this, name, ...args);
  exportMs[name] = performance.now() - start;
  return result;
};

/** The median time of `work`, and of the first of `exports` that it calls. */
async function time(work, repeats, exports = []) {
  for (const end = performance.now() + WARM_UP_MS; performance.now() < end; ) await work();
  const runs = await repeat(repeats, async () => {
    exportMs = {};
    const start = performance.now();
    await work();
    return [performance.now() - start, exportMs[exports.find((name) => name in exportMs)] ?? 0];
  });
  return { ms: median(runs.map(([all]) => all)), wasmMs: median(runs.map(([, wasm]) => wasm)) };
}

function largestDifference(ours, theirs) {
  if (ours.length !== theirs.length) return 255;
  return ours.reduce((largest, value, i) => Math.max(largest, Math.abs(value - theirs[i])), 0);
}

function pixelsOf(bitmap) {
  const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext("2d");
  context.drawImage(bitmap, 0, 0);
  return context.getImageData(0, 0, bitmap.width, bitmap.height).data;
}

const decoded = (input) => TASKS.decode(input, []);

const MEASUREMENTS = {
  decode: ({ decode }, repeats) => time(() => decoded(decode), repeats, ["run_codec", "decode"]),

  composite: ({ render }, repeats) => time(() => composite(render, () => {}), repeats, ["render"]),

  render: ({ render }, repeats) => time(() => TASKS.render(render, []), repeats, ["render"]),

  renderBitmap: ({ render }, repeats) =>
    time(async () => (await TASKS.renderBitmap(render, [])).close(), repeats, ["render"]),

  async cornerstone({ decode }, repeats) {
    const { default: load } = await import("@cornerstonejs/codec-openjpeg/decodewasmjs");
    const library = await load({ locateFile: (file) => `/openjpeg/${file}`, print() {} });
    const decoder = new library.J2KDecoder();
    const work = () => {
      decoder.getEncodedBuffer(decode.stored.length).set(decode.stored);
      decoder.decode();
      return decoder.getDecodedBuffer().slice();
    };
    return {
      ...(await time(work, repeats)),
      difference: largestDifference(decoded(decode), work()),
    };
  },

  async bitmap({ decode, render }, repeats) {
    const ours = () => {
      render.layers[0].raster.data = decoded(decode);
      return TASKS.renderBitmap(render, []);
    };
    const theirs = () => createImageBitmap(new Blob([decode.stored]), { colorSpaceConversion: "none" });
    const timeClosing = async (make) => (await time(async () => (await make()).close(), repeats)).ms;
    return {
      oursMs: await timeClosing(ours),
      browserMs: await timeClosing(theirs),
      difference: largestDifference(pixelsOf(await ours()), pixelsOf(await theirs())),
    };
  },
};

self.onmessage = async ({ data: { measurement, repeats, modules, recorded } }) => {
  addModules(modules);
  try {
    self.postMessage({ result: await MEASUREMENTS[measurement](recorded, repeats) });
  } catch (error) {
    self.postMessage({ error: String(error) });
  }
};
