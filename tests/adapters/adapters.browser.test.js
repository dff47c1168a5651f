// Every adapter in its real viewer: what is on screen against the source pixels.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { open } from "../../dist/index.js";
import { drawSamples, samplesFolder as samples } from "../../scripts/samples.js";
import { browserName, hasWebGL, launchBrowser, openPage, screenshot } from "../support/browser.js";
import {
  bands,
  expectScreen,
  firstFault,
  HEIGHT,
  pictureAsZif,
  SCREEN,
  WIDTH,
} from "../support/map-pictures.js";
import { startNginx } from "../support/nginx.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "deeptile-maps-"));
let browser;
let nginx;

const WHOLE = { x: WIDTH / 2, y: HEIGHT / 2, scale: 4 };
const DEEP = { x: 512, y: 256, scale: 1 / 8 };
const CORNER = { x: WIDTH - 120, y: HEIGHT - 90, scale: 1 };
const BETWEEN_LEVELS = { x: WIDTH - 300, y: HEIGHT - 250, scale: 2.7 };
const COLOR = bands(0, 1, 2);

/** Without a graphics card WebKit draws slowly, so it is spared the tests that use nothing more of an engine. */
const spared = { skip: browserName === "webkit" };

/** Three channels of channels.ome.tif as red, green and blue. */
function viewOf(...indices) {
  const colors = ["#ff0000", "#00ff00", "#0000ff"];
  return { channels: indices.map((index, i) => ({ index, color: colors[i], window: [0, 255 * 200] })) };
}

before(async () => {
  chmodSync(folder, 0o755);
  execFileSync("/usr/bin/python3", [join(root, "tests/fixtures/maps.py"), folder]);
  drawSamples();
  writeFileSync(join(folder, "picture.zif"), pictureAsZif());
  await build({
    entryPoints: [join(root, "tests/support/map-page.js")],
    outfile: join(folder, "page.js"),
    bundle: true,
    format: "esm",
    loader: { ".png": "dataurl" },
    logLevel: "error",
    // The core is served as it ships, unbundled.
    plugins: [
      {
        name: "core",
        setup: (builder) =>
          builder.onResolve({ filter: /^deeptile$/ }, () => ({ path: "/dist/index.js", external: true })),
      },
    ],
  });
  writeFileSync(
    join(folder, "index.html"),
    `<!doctype html><link rel="icon" href="data:,"><link rel="stylesheet" href="page.css">
     <body style="margin: 0; overflow: hidden"><div id="map" style="position: fixed; inset: 0; background: black"></div>
     <script type="module" src="page.js"></script>`,
  );
  nginx = await startNginx({ root: folder, mounts: { "/dist": join(root, "dist"), "/samples": samples } });
  browser = await launchBrowser();
});

after(async () => {
  await browser?.close();
  await nginx?.close();
  rmSync(folder, { recursive: true });
});

/** In the page, `network.state` is "up", "down" or "stalled", and `network.stalled` lists the waiting requests. */
async function show(t, viewer, file, { view, viewport, cacheBytes, savesData } = {}) {
  const page = await openPage(t, browser, `${nginx.url}/index.html`, { ...SCREEN, ...viewport });
  await page.waitForFunction(() => window.viewers);
  if (savesData)
    await page.evaluate(
      () => void Object.defineProperty(navigator, "connection", { value: { saveData: true } }),
    );
  await page.evaluate(
    async (viewer, file, view, cacheBytes) => {
      const network = { state: "up", requests: 0, failures: 0, stalled: [], levels: new Set() };
      const request = async (url, init) => {
        network.requests++;
        if (network.state === "stalled") {
          await new Promise((resume, reject) => {
            network.stalled.push({ signal: init.signal, resume });
            init.signal.addEventListener("abort", () => reject(init.signal.reason));
          });
        }
        if (network.state === "down") throw new TypeError("Failed to fetch");
        return fetch(url, init);
      };
      const dataset = await window.deeptile.open(file, {
        fetch: request,
        cacheBytes: cacheBytes ?? undefined,
      });
      const image = await dataset.image();
      const counting = (read) => (at) => {
        network.levels.add(at.level);
        return read(at).catch((error) => {
          if (error?.code === "network") network.failures++;
          throw error;
        });
      };
      for (const name of ["renderTile", "renderRegion", "readRegion"]) image[name] = counting(image[name]);
      Object.assign(window, {
        network,
        image,
        viewer: await window.viewers[viewer](image, view ?? undefined),
      });
    },
    viewer,
    file,
    view,
    cacheBytes,
  );
  return page;
}

function moveTo(page, { x, y, scale }) {
  return page.evaluate((...at) => window.viewer.look(...at), x, y, scale);
}

async function expectAt(page, places, expected, options) {
  for (const place of places) {
    await moveTo(page, place);
    await expectScreen(page, { ...place, expected, ...options });
  }
}

for (const viewer of ["openlayers", "openlayers with WebGL", "leaflet", "openseadragon", "viv"]) {
  const needsWebGL = viewer === "viv" || viewer.endsWith("WebGL");

  describe(viewer, { skip: needsWebGL && !hasWebGL }, () => {
    test("a ZIF: whole, deep and at its bottom-right edge", async (t) => {
      const page = await show(t, viewer, "picture.zif");
      if (viewer !== "viv")
        await expectScreen(page, { ...WHOLE, scale: WIDTH / SCREEN.width, expected: COLOR });
      await expectAt(page, [WHOLE, DEEP, CORNER, BETWEEN_LEVELS], COLOR);
    });

    test("a factor-3 pyramid with tiles that are not square", spared, async (t) => {
      const page = await show(t, viewer, "factor-3.tif");
      await expectAt(page, [WHOLE, CORNER, BETWEEN_LEVELS, { ...WHOLE, scale: 9 }], COLOR);
    });

    test("an image without a pyramid zooms out", async (t) => {
      const page = await show(t, viewer, "no-pyramid.tif", { cacheBytes: 2 ** 20 });
      await expectAt(page, [{ ...WHOLE, scale: 16 }, WHOLE], COLOR);
    });

    test("a high-DPI screen gets the finer level", spared, async (t) => {
      const page = await show(t, viewer, "picture.zif", { viewport: { deviceScaleFactor: 2 } });
      await expectAt(page, [WHOLE, { ...BETWEEN_LEVELS, scale: 2 }], COLOR);
      // Viv's own layer picks the level, by CSS pixels.
      await page.waitForFunction((level) => window.network.levels.has(level), {}, viewer === "viv" ? 1 : 0);
    });

    test("setView changes 16-bit channels without a flash, and recolours without a request", async (t) => {
      const page = await show(t, viewer, "channels.ome.tif", { view: viewOf(0, 1, 2) });
      await expectAt(page, [CORNER], COLOR);
      await page.evaluate(
        (view) => {
          window.network.state = "stalled";
          window.viewer.setView(view);
        },
        viewOf(5, 4, 3),
      );
      await page.waitForFunction(() => window.network.stalled.length > 0);
      assert.equal(firstFault(await screenshot(page), { ...CORNER, expected: COLOR }), undefined);
      await page.evaluate(() => {
        window.network.state = "up";
        for (const { resume } of window.network.stalled) resume();
      });
      await expectScreen(page, { ...CORNER, expected: bands(5, 4, 3) });

      await page.evaluate(
        (view) => {
          window.network.state = "down";
          window.viewer.setView(view);
        },
        viewOf(3, 5, 4),
      );
      await expectScreen(page, { ...CORNER, expected: bands(3, 5, 4) });
    });

    test("tiles that failed for one view load for the next", {
      skip: viewer === "viv" || spared.skip,
    }, async (t) => {
      const page = await show(t, viewer, "channels.ome.tif", { view: { z: 7 } });
      await moveTo(page, CORNER);
      await page.waitForFunction(() => window.network.levels.has(0));
      // A framework's reactive state is a proxy.
      await page.evaluate(
        ({ channels }) => window.viewer.setView({ channels: new Proxy(channels, {}) }),
        viewOf(0, 1, 2),
      );
      await expectScreen(page, { ...CORNER, expected: COLOR });
    });

    test("tiles that leave the screen are cancelled, and failed ones come back", spared, async (t) => {
      // A request that looks ahead would pass for a tile's, both when it stalls and when it is cancelled.
      const page = await show(t, viewer, "factor-3.tif", { savesData: true });
      const topLeft = { x: 200, y: 150, scale: 1 };
      await expectAt(page, [{ ...WHOLE, scale: 9 }], COLOR);
      await page.evaluate(() => Object.assign(window.network, { state: "stalled" }));
      await moveTo(page, topLeft);
      await page.waitForFunction(() => window.network.stalled.length > 0);
      await moveTo(page, CORNER);
      // deck.gl cancels only when it has more tiles under way than this small picture needs.
      if (viewer !== "viv")
        await page.waitForFunction(() => window.network.stalled.some(({ signal }) => signal.aborted));

      await page.evaluate(() => {
        window.network.state = "down";
        for (const { resume } of window.network.stalled) resume();
      });
      await moveTo(page, topLeft);
      await page.waitForFunction(() => window.network.failures > 0);
      await page.evaluate(() => Object.assign(window.network, { state: "up", requests: 0 }));
      await page.waitForFunction(() => window.network.requests > 0);
      // OpenSeadragon's canvas drawer draws each tile a pixel wider and taller, which is worth up to 2.8 levels.
      const tolerance = viewer === "openseadragon" && !hasWebGL ? 4 : 3;
      await expectScreen(page, { ...topLeft, expected: COLOR, tolerance });
    });
  });
}

for (const viewer of ["openlayers", "leaflet"]) {
  describe(`${viewer}, further`, () => {
    test("a pyramid that libvips wrote", spared, async (t) => {
      await expectAt(await show(t, viewer, "libvips.tif"), [WHOLE, DEEP, CORNER], COLOR, { tolerance: 16 });
    });

    test("the demo's sample", async (t) => {
      const page = await show(t, viewer, "samples/slide.zif");
      const dataset = await open(join(samples, "slide.zif"));
      t.after(() => dataset.close());
      const image = await dataset.image();
      const last = image.levels.length - 1;
      for (const [level, x, y] of [
        [last, image.width / 2, image.height / 2],
        [0, 4096, 2048],
        [0, image.width - 120, image.height - 90],
      ]) {
        // Stored pixels fall on screen pixels, so the two must be equal.
        const { width, height, downsample } = image.levels[level];
        const scale = downsample.x;
        const centre = { x: Math.round(x / scale), y: Math.round(y / scale) };
        const [left, top] = [Math.max(0, centre.x - SCREEN.width), Math.max(0, centre.y - SCREEN.height)];
        const box = {
          x: left,
          y: top,
          width: Math.min(width - left, 800),
          height: Math.min(height - top, 600),
        };
        const { data } = await image.readRegion({ level, ...box });
        const expected = (atX, atY) => {
          const start = ((Math.floor(atY / scale) - top) * box.width + Math.floor(atX / scale) - left) * 3;
          return [...data.subarray(start, start + 3)];
        };
        const place = { x: centre.x * scale, y: centre.y * scale, scale };
        await expectAt(page, [place], expected, { size: [image.width, image.height], tolerance: 1 });
      }
    });

    for (const [index, kind, shift] of [
      [0, "of half the resolution", 0],
      [1, "that end early", 0],
      [2, "that are shifted", 1],
    ]) {
      test(`OME-Zarr labels ${kind} lie over their picture`, spared, async (t) => {
        const page = await show(t, viewer, "labelled.zarr");
        await page.evaluate(async (i) => window.viewer.overlay(await window.image.labels[i].image()), index);
        for (const place of [WHOLE, { x: 800, y: 700, scale: 1 / 4 }]) {
          const expected = (x, y) => {
            const [left, top] = [x - shift - 400, y - shift - 300];
            const depth = Math.min(left, 400 - left, top, 400 - top) / place.scale;
            return depth > 1.5 ? [255, 0, 0] : depth < -1.5 && bands(0, 0, 0)(x, y);
          };
          await expectAt(page, [place], expected);
        }
      });
    }
  });
}
