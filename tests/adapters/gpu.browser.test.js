// `tileLayer` under software WebGL, against `renderRegion`. Where the browser has no WebGL, the pixels are checked alone.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import * as vite from "vite";
import { hasWebGL, launchBrowser, openPage } from "../support/browser.js";
import { matrixProfile, PRIMARIES } from "../support/icc-profiles.js";
import { ARRAY_TYPES, pageOf, seeded } from "../support/pictures.js";
import { startStaticServer } from "../support/static-server.js";
import { writeTiff } from "../support/tiff-writer.js";
import { ZarrWriter } from "../support/zarr-writer.js";

const pathOf = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const { outputFiles } = await build({
  entryPoints: [pathOf("tests/support/layer-page.js")],
  bundle: true,
  format: "esm",
  write: false,
  plugins: [
    {
      name: "core",
      setup: (builder) =>
        builder.onResolve({ filter: /^(deeptile|\.\/index\.js)$/ }, () => ({
          path: "/dist/index.js",
          external: true,
        })),
    },
  ],
});
const files = {
  "/index.html":
    '<!doctype html><link rel="icon" href="data:,"><div id="map"></div><script type="module" src="/page.js"></script>',
  "/page.js": outputFiles[0].text,
};
const server = await startStaticServer({ files, mounts: { "/dist": pathOf("dist") } });
const browser = await launchBrowser();
after(() => Promise.all([browser.close(), server.close()]));

/** Four tiles, of which three are cropped, one to an odd width. */
const SIZE = { width: 171, height: 140, tile: 128 };
const COLORMAPS = ["gray", "viridis", "magma", "inferno", "plasma", "cividis", "turbo"];
const needsWebGL = { skip: !hasWebGL };

function served(pages) {
  const path = `/${Object.keys(files).length}.tif`;
  files[path] = writeTiff([pages].flat().map((page) => pageOf({ ...SIZE, ...page })));
  return path;
}

function noiseFrom(low, high, round = Math.floor) {
  const random = seeded(high);
  return () => round(low + random() * (high - low));
}

/** Channels as the samples of one page. */
const channelsPage = (samples, more) => ({
  samples,
  ArrayType: Uint16Array,
  value: noiseFrom(0, 5000),
  ...more,
});
const one = (settings) => ({ channels: [{ index: 0, ...settings }] });

async function setUp(t, prepare) {
  const page = await openPage(t, browser, `${server.url}/index.html`);
  await page.waitForFunction(() => window.show);
  if (prepare) await page.evaluate(prepare);
  /** `by` is "gpu" or "cpu"; or "free", for the GPU without a worker or an upload. */
  const check = (result, by, name) => {
    const message = `${JSON.stringify(name)}: ${JSON.stringify(result)}`;
    assert.ok(result.most <= 2 && !result.isBlank, message);
    if (!hasWebGL || !by) return;
    assert.equal(result.bitmaps > 0, by === "cpu", message);
    if (by === "free") assert.deepEqual([result.tasks, result.uploads], [0, 0], message);
  };
  return {
    page,
    show: async (path, by, view, options = {}) =>
      check(await page.evaluate((...args) => show(...args), path, view, options), by, [path, view]),
    change: async (by, view) => check(await page.evaluate((next) => shown.change(next), view), by, view),
  };
}

test("each dtype, with windows, gammas and colormaps", async (t) => {
  const { show, change } = await setUp(t);
  for (const ArrayType of ARRAY_TYPES) {
    const { name, BYTES_PER_ELEMENT: bytes } = ArrayType;
    const span = 2 ** Math.min(8 * bytes, 20);
    const low = name.includes("Uint") ? 0 : -span / 2;
    const isNarrow = bytes < 4 || name === "Float32Array";
    const [first, later] = name.startsWith("Big") ? ["cpu", "cpu"] : ["gpu", "free"];
    const window = [low + span * 0.1, low + span * 0.8];
    await show(served({ ArrayType, value: noiseFrom(low, low + span) }), first);
    await change(later, one({ window: window.toReversed(), color: "#ff8040", gamma: 0.3 }));
    await change(isNarrow ? "free" : "cpu", one({ window, colormap: "turbo", gamma: 2.2 }));
  }
});

test("every 16-bit value takes the same entry of a colormap", async (t) => {
  const { show, change } = await setUp(t);
  await show(
    served({ width: 256, height: 256, ArrayType: Uint16Array, value: (x, y) => 256 * y + x }),
    "gpu",
  );
  for (const colormap of COLORMAPS) await change("free", one({ colormap, window: [0, 510] }));
  for (const gamma of [0.05, 0.45, 0.5, 1, 1.7, 2, 9])
    await change("free", one({ colormap: "turbo", window: [17.3, 65000], gamma }));
});

test("floats that are tiny, huge, infinite or no number, and values that a float cannot hold", async (t) => {
  const { show, change } = await setUp(t);
  const odd = [NaN, Infinity, -Infinity, 3e38, -3e38, 0, -0, 1e-42];
  const value = (x, y) => odd[x % 16] ?? (y - 70) * 1e-9 + x * 1e-12;
  await show(served({ ArrayType: Float32Array, value }), "gpu", one({ window: [0, 1e-8] }));
  await change("free", one({ window: [-5e-8, 3e-8], colormap: "viridis" }));
  await change("free", one({ window: [1e20, -1e20], gamma: 0.5 }));
  await change("cpu", one({ window: [0, 0] }));
  await change("cpu", one({ window: [-3e38, 3e38] }));
  const partlyWide = (x, y) => (x < 128 ? x : 2 ** 31 + y);
  await show(served({ ArrayType: Uint32Array, value: partlyWide }), "cpu", one({ window: [0, 100] }));
  await change("cpu", one({ window: [200, 0], color: "#00ff00" }));
  await change("cpu", one({ window: [2 ** 31, 2 ** 31 + 100] }));
});

test("channels come and go, and a view moves between the GPU and the CPU", async (t) => {
  const { page, show, change } = await setUp(t);
  const colors = ["#400000", "#004000", "#000040", "#202000", "#002020"];
  const first = (count, more) => ({
    channels: Array.from({ length: count }, (_, i) => ({
      index: i % 7,
      color: colors[i % 5],
      window: [i, 4000 + 900 * count],
      ...more,
    })),
  });
  await show(served(channelsPage(7)), "gpu");
  await change("free", first(6));
  await change("free", first(2, { gamma: 0.5 }));
  await change("free", first(7, { colormap: "magma" }));
  await change("cpu", first(40));
  await change("gpu", first(1));
  await change("gpu", first(3));
  await change("cpu", { ...first(3), project: "max" });
  await change("gpu", first(2));
  const { textures } = await page.evaluate(() => shown.counts);
  for (const view of [first(40), first(5), first(40), first(2)]) await change(undefined, view);
  assert.equal((await page.evaluate(() => shown.counts)).textures, textures);
  assert.equal((await page.evaluate(() => shown.change({ channels: [] }))).most, 0);
});

test("colour models, alpha, profiles and absent pixels", async (t) => {
  const { show, change } = await setUp(t);
  const bytes = { value: noiseFrom(0, 256) };
  const rgb = { ...bytes, samples: 3, photometric: 2 };
  const palette = (entry) =>
    [0, 1, 2].flatMap((band) => Array.from({ length: 256 }, (_, i) => 257 * entry(i, band)));
  const shuffled = palette((i, band) => (i * (37 + 54 * band) + 11) % 256);
  const profile = { 34675: matrixProfile(Object.values(PRIMARIES).at(-1), (value) => value ** 1.8) };
  const sparse = { isAbsent: (x, y) => x > 0 && y === 0 };
  for (const [by, pages] of [
    ["gpu", rgb],
    ["gpu", { ...rgb, ArrayType: Uint16Array }],
    ["gpu", { ...rgb, ...sparse }],
    ["gpu", { ...rgb, samples: 4, tags: { 338: 2 } }],
    ["cpu", { ...rgb, samples: 4, tags: { 338: 1 } }],
    ["gpu", { ...bytes, samples: 2, tags: { 338: 2 } }],
    ["cpu", { ...bytes, samples: 2, tags: { 338: 1 } }],
    ["gpu", { ...bytes, photometric: 0 }],
    ["cpu", { ...bytes, photometric: 3, tags: { 320: shuffled } }],
    ["gpu", { ...bytes, ArrayType: Uint16Array, tags: { 320: shuffled } }],
    ["cpu", { ...bytes, samples: 4, photometric: 5 }],
    ["cpu", { ...rgb, photometric: 8 }],
    ["gpu", channelsPage(2, { value: noiseFrom(100, 104), tags: { 42113: "101" } })],
    ["gpu", { ArrayType: Float32Array, value: (x) => (x % 3 ? x : NaN), tags: { 42113: "nan" } }],
    ["gpu", [rgb, { value: (x, y) => ((x + y) % 5 ? 255 : 0), tags: { 254: 4 } }]],
    ["cpu", { ...rgb, tags: profile }],
  ]) {
    await show(served(pages), by);
    const later = by === "gpu" ? "free" : by;
    await change(later, one({ window: [30, 200], gamma: 0.8, color: "#80ffc0" }));
    await change(later, one({ window: [240, 10], colormap: "turbo" }));
  }
  await change("gpu", { icc: false });
  await show(served({ ...bytes, samples: 2, tags: { 338: 2 } }), "gpu");
  await change("gpu", { channels: [{ index: 0 }, { index: 1, color: "#0000ff" }] });

  const ink = palette((i, band) => (band ? 255 - i : 255));
  await show(served({ ...bytes, ArrayType: Uint16Array, tags: { 320: ink } }), "gpu");
  const twice = (more) => ({
    channels: [
      { index: 0, window: [0, 600] },
      { index: 0, window: [900, 0], ...more },
    ],
  });
  await change("free", twice());
  await change("free", twice({ color: "#000040" }));
});

test("planes, levels, missing levels, strips and labels", async (t) => {
  const { show, change } = await setUp(t);
  const store = new ZarrWriter(2).image("", {
    shapes: [
      [2, 2, 3, 140, 150],
      [2, 2, 3, 70, 75],
    ],
    chunks: [1, 1, 1, 128, 128],
  });
  store.group("labels", { labels: ["cells"] });
  const ngff = { "image-label": { colors: [{ "label-value": 1, rgba: [250, 120, 0, 100] }] } };
  store.image("labels/cells", { shapes: [[140, 150]], at: ([y, x]) => (x + y) % 4, ngff });
  Object.assign(files, store.served("/a.zarr"));
  for (const level of [0, 1]) {
    await show("/a.zarr", "gpu", { z: 1 }, { level });
    await change("gpu", { z: 2 });
    await change("gpu", { z: 2, t: 1 });
  }
  await show("/a.zarr", "cpu", {}, { label: true });

  const flat = served(channelsPage(2, { width: 520, height: 264, tags: { 42113: "7" } }));
  // The CPU's reductions are a canvas's, and have their own tests.
  for (const reduction of hasWebGL ? [2, 4] : []) {
    await show(flat, "gpu", {}, { reduction });
    await change("free", one({ window: [1000, 2000], colormap: "inferno" }));
  }
  const chunks = [Uint8Array.from({ length: 99 * 57 }, noiseFrom(0, 256))];
  files["/strip.tif"] = writeTiff([{ width: 99, height: 57, chunks }]);
  await show("/strip.tif", "gpu");
});

test("a bad view is reported, leaves no old pixels, and a good one follows", async (t) => {
  const { page, show, change } = await setUp(t);
  await show(served(channelsPage(2)), "gpu");
  for (const view of [one({ colormap: "none" }), one({ gamma: -1 }), { z: 3 }, one({ index: 2 })]) {
    const seen = await page.evaluate(async (bad) => {
      shown.errors.length = 0;
      shown.layer.setView(bad);
      while (shown.errors.length < 4) await new Promise(requestAnimationFrame);
      shown.map.renderSync();
      return [[...new Set(shown.errors)], shown.screen().some(Boolean)];
    }, view);
    assert.deepEqual(seen, [["argument"], false]);
    await change("gpu", one({ window: [0, 4000] }));
  }
});

test("old pixels stay while a plane loads, and a window set meanwhile applies to it", async (t) => {
  const { page, show, change } = await setUp(t);
  const store = new ZarrWriter(2).image("", { shapes: [[2, 140, 150]], chunks: [1, 128, 128] });
  Object.assign(files, store.served("/b.zarr"));
  const first = one({ window: [0, 65000] });
  await show("/b.zarr", "gpu", first);
  const [asked, answered] = [0, 1].map(() => {
    const gate = {};
    return Object.assign(gate, { promise: new Promise((resolve) => (gate.open = resolve)) });
  });
  server.options.fault = () => asked.open() ?? answered.promise;
  t.after(() => delete server.options.fault);
  await page.evaluate((view) => shown.layer.setView(view), { ...first, z: 1 });
  await asked.promise;
  assert.ok((await page.evaluate((view) => shown.difference(view), first)).most <= 2);
  const changing = change("gpu", { ...one({ window: [65000, 100] }), z: 1 });
  await page.evaluate(() => new Promise(requestAnimationFrame));
  answered.open();
  await changing;
});

test("the layer reads its pixels, changes maps and neighbours, and shares its source", async (t) => {
  const { page, show, change } = await setUp(t);
  await show(served({ value: (x, y) => x + (y >> 1) }), "gpu");
  assert.deepEqual(await page.evaluate(() => [...shown.layer.getData([150.5, 20.5])]), [160, 160, 160, 255]);
  await page.evaluate(() => shown.map.addLayer(shown.map.removeLayer(shown.layer)));
  await change("gpu", one({ color: "#ff0000" }));
  await page.evaluate(() => shown.addBelow());
  await change("gpu", one({ color: "#ffff00" }));
  await page.evaluate(() => shown.layer.getSource().setView({ channels: [{ index: 0, gamma: 2 }] }));
  await page.evaluate(() => shown.settled());
  assert.ok((await page.evaluate((view) => shown.difference(view), one({ gamma: 2 }))).most <= 2);
  await page.evaluate(() => shown.shareSource());
  await change(undefined, one({ color: "#00ff00" }));
});

test("a tileSource keeps its translucent colours in a plain WebGLTileLayer", needsWebGL, async (t) => {
  const { page, show, change } = await setUp(t);
  await show(served({ value: noiseFrom(0, 256), samples: 4, photometric: 2, tags: { 338: 2 } }), "gpu");
  await page.evaluate(() => shown.showSourceInWebGL());
  await change("cpu");
});

test("a lost context is replaced, and in the end given up", needsWebGL, async (t) => {
  const { page, show, change } = await setUp(t);
  await show(served(channelsPage(2)), "gpu");
  for (const isReplaced of [true, true, false]) {
    const hasContext = await page.evaluate(async () => {
      const canvas = () => shown.map.getViewport().querySelector("canvas");
      const lost = new Promise((resolve) => canvas().addEventListener("webglcontextlost", resolve));
      canvas().getContext("webgl").getExtension("WEBGL_lose_context").loseContext();
      await lost;
      await shown.settled();
      return Boolean(canvas().getContext("webgl"));
    });
    assert.equal(hasContext, isReplaced);
    await change(isReplaced ? "free" : undefined, one({ window: [0, 3000] }));
    await change(isReplaced ? "free" : undefined, {});
  }
});

test("without WebGL the CPU draws", async (t) => {
  const { page, show, change } = await setUp(t, () => {
    const { getContext } = HTMLCanvasElement.prototype;
    HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
      return kind === "2d" ? getContext.call(this, kind, ...rest) : null;
    };
  });
  await show(served(channelsPage(3)));
  await change(undefined, one({ colormap: "magma" }));
  assert.equal((await page.evaluate(() => shown.counts)).uploads, 0);
});

test("a build that imports only tileSource leaves the WebGL layer out", async () => {
  const codeOf = async (name) => {
    const entry = {
      resolveId: (id) => (id === "entry" ? id : null),
      load: (id) =>
        id === "entry"
          ? `import { ${name} } from "${pathOf("dist/openlayers.js")}"; console.log(${name});`
          : null,
    };
    const rollupOptions = { input: "entry", external: [/index\.js$/] };
    const options = {
      configFile: false,
      logLevel: "error",
      plugins: [{ name: "entry", ...entry }],
      build: { write: false, rollupOptions },
    };
    return (await vite.build(options)).output[0].code;
  };
  const [plain, full] = [await codeOf("tileSource"), await codeOf("tileLayer")];
  // Those of OpenLayers' layer and helper, and of our shader and tables.
  for (const sign of ["u_tileTransform", "webglcontextlost", "startingLight", "viridis"])
    assert.deepEqual([plain.includes(sign), full.includes(sign)], [false, true], sign);
});
