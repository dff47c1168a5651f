// The adapters and the viewer among what else a page has: older viewers, an older browser, a framework's habits.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { browserName, launchBrowser, openPage, screenshot } from "../support/browser.js";
import {
  bands,
  eventually,
  expectScreen,
  HEIGHT,
  pictureAsZif,
  SCREEN,
  WIDTH,
} from "../support/map-pictures.js";
import { packageFolder } from "../support/project.js";
import { startStaticServer } from "../support/static-server.js";
import { ZarrWriter } from "../support/zarr-writer.js";

const dist = fileURLToPath(new URL("../../dist", import.meta.url));
const stack = new ZarrWriter(2).image("", { shapes: [[3, 8, 8]], dtype: "uint8", at: () => 1 });
const files = { "/picture.zif": pictureAsZif(), ...stack.served("/stack.zarr") };
const mounts = { "/dist": dist };
for (const name of ["leaflet", "leaflet-1.8", "openseadragon-3", "openseadragon-5"])
  mounts[`/${name}`] = packageFolder(name);
const browser = await launchBrowser();
const server = await startStaticServer({ mounts, files });
after(() => Promise.all([browser.close(), server.close()]));

const COLOR = bands(0, 1, 2);
const MIDDLE = { x: WIDTH / 2, y: HEIGHT / 2, expected: COLOR };

/** The address of a page with a `#map`, `more` markup, and `openPicture()`. */
function pageWith(more) {
  const path = `/${Object.keys(files).length}.html`;
  files[path] = `<!doctype html><link rel="icon" href="data:,"><body style="margin: 0; overflow: hidden">
    <div id="map" style="position: fixed; inset: 0; background: black"></div>
    <script>
      async function openPicture() {
        window.dataset = await (await import("/dist/index.js")).open("/picture.zif");
        return dataset.image();
      }
    </script>${more}`;
  return server.url + path;
}

const leafletPage = (name = "leaflet") =>
  pageWith(`<link rel="stylesheet" href="/${name}/dist/leaflet.css">
    <script type="importmap">{ "imports": { "leaflet": "/${name}/dist/leaflet-src.esm.js" } }</script>
    <script>
      async function addLayer(options) {
        const [L, { tileLayer }, image] = await Promise.all([import("leaflet"), import("/dist/leaflet.js"), openPicture()]);
        const bare = { zoomControl: false, attributionControl: Boolean(options), };
        window.map = L.map("map", { crs: L.CRS.Simple, ...bare });
        map.createPane("slides");
        window.layer = tileLayer(image, undefined, options).addTo(map);
        map.setView([-550.5, 750], -1);
      }
    </script>`);

const viewerPage = (before = "", script = "/dist/site/viewer.js", src = "/picture.zif") =>
  pageWith(`<script>${before}</script><script type="module" src="${script}"></script>
    <deeptile-viewer src="${src}" view="v=1&x=750&y=550.5&zoom=1" style="position: fixed; inset: 0"></deeptile-viewer>`);

test("pages that take turns in one tab are never blank", async (t) => {
  const page = await openPage(t, browser, undefined, { width: 1000, height: 600 });
  const isNear = (shown, band) => Math.abs(shown - COLOR(MIDDLE.x, MIDDLE.y)[band]) < 8;
  // WebKit went blank from the fifth load on, and no other engine needs as many.
  for (let load = 0; load < (browserName === "webkit" ? 12 : 2); load++) {
    await page.goto(load % 2 ? viewerPage() : leafletPage());
    if (load % 2 === 0) await page.evaluate(() => addLayer());
    await eventually(async () => {
      const { x, y, width, height } = await page.evaluate(() => {
        const inViewer = document.querySelector("deeptile-viewer")?.shadowRoot.querySelector(".map");
        return (inViewer ?? document.querySelector("#map")).getBoundingClientRect().toJSON();
      });
      const shown = (await screenshot(page)).pixel(x + width / 2, y + height / 2);
      assert.ok(shown.slice(0, 3).every(isNear), `Load ${load} shows ${shown}`);
    });
  }
});

test("a Leaflet layer takes Leaflet's options", async (t) => {
  const page = await openPage(t, browser, leafletPage(), SCREEN);
  const found = await page.evaluate(async () => {
    await addLayer({ opacity: 0.5, pane: "slides", attribution: "Our lab", maxZoom: 2, tileSize: 100 });
    const credit = map.attributionControl.getContainer().textContent;
    map.attributionControl.remove();
    return [
      credit.includes("Our lab"),
      map.getPane("slides").contains(layer.getContainer()),
      map.getMaxZoom(),
    ];
  });
  assert.deepEqual(found, [true, true, 2]);
  await expectScreen(page, {
    ...MIDDLE,
    scale: 2,
    expected: (x, y) => COLOR(x, y).map((value) => value / 2),
  });
});

test("removing a Leaflet layer and closing its dataset while tiles load is quiet", async (t) => {
  const page = await openPage(t, browser, leafletPage(), SCREEN);
  const heard = await page.evaluate(async () => {
    const heard = [];
    const tick = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    console.error = console.warn = (text) => heard.push(String(text));
    const steps = { close: () => dataset.close(), layer: () => layer.remove(), map: () => {}, tick };
    const moments = [() => {}, tick, () => new Promise((resolve) => layer.once("tileload", resolve))];
    for (const moment of moments) {
      for (const order of ["layer close", "close layer", "close tick layer", "map close", "close map"]) {
        await addLayer();
        layer.on("tileerror", ({ error }) => heard.push(`${order}: ${error.message}`));
        let removeMap = () => map.remove();
        steps.map = () => (removeMap = void removeMap?.());
        await moment();
        for (const name of order.split(" ")) await steps[name]();
        await tick(30);
        steps.map();
      }
    }
    return heard;
  });
  assert.deepEqual(heard, []);
});

test("a layer that stays on a closed dataset says so", async (t) => {
  const page = await openPage(t, browser, leafletPage(), SCREEN);
  const code = await page.evaluate(async () => {
    await addLayer();
    dataset.close();
    return new Promise((resolve) => layer.on("tileerror", ({ error }) => resolve(error.code)));
  });
  assert.equal(code, "closed");
});

test("too old a Leaflet or OpenLayers is named", async (t) => {
  const options = { bundle: true, format: "esm", write: false, alias: { ol: packageFolder("ol-9") } };
  files["/ol-9.js"] = (
    await build({ entryPoints: [`${dist}/openlayers.js`], ...options })
  ).outputFiles[0].text;
  const page = await openPage(t, browser, leafletPage("leaflet-1.8"));
  const messages = await page.evaluate(async () => {
    const attempts = [
      addLayer(),
      import("/ol-9.js").then(async ({ tileSource }) => tileSource(await openPicture())),
    ];
    return (await Promise.allSettled(attempts)).map(({ reason }) => `${reason.code}: ${reason.message}`);
  });
  assert.deepEqual(messages, [
    "unsupported: deeptile needs Leaflet 1.9 or newer, but this is 1.8.0",
    "unsupported: deeptile needs OpenLayers 10.3 or newer, but this is 9.2.4",
  ]);
});

async function showInOpenSeadragon(t, name) {
  const url = pageWith(`<script src="/${name}/build/openseadragon/openseadragon.min.js"></script>`);
  const page = await openPage(t, browser, url, SCREEN);
  await page.evaluate(async () => {
    window.source = (await import("/dist/openseadragon.js")).tileSource(await openPicture());
    window.logged = [];
    OpenSeadragon.console.error = OpenSeadragon.console.log = (...parts) => logged.push(parts.join(" "));
    window.viewer = OpenSeadragon({ id: "map", showNavigationControl: false, tileSources: source });
  });
  return page;
}

test("OpenSeadragon 5 shows the picture, and refuses only setView", async (t) => {
  const page = await showInOpenSeadragon(t, "openseadragon-5");
  await expectScreen(page, { ...MIDDLE, scale: WIDTH / SCREEN.width });
  await assert.rejects(
    page.evaluate(() => source.setView({})),
    /setView needs OpenSeadragon 6/,
  );
  assert.deepEqual(await page.evaluate(() => logged), []);
});

test("OpenSeadragon 3 is named as too old", async (t) => {
  const page = await showInOpenSeadragon(t, "openseadragon-3");
  await eventually(async () =>
    assert.match(await page.evaluate(() => logged.join()), /needs OpenSeadragon 5 or newer/),
  );
});

test("an old browser is told all that it lacks, by open and by the viewer, before any request", async (t) => {
  server.requests.length = 0;
  const aged =
    "delete window.OffscreenCanvas; delete window.CSSStyleSheet; WebAssembly.validate = () => false;";
  const page = await openPage(t, browser, viewerPage(aged));
  assert.equal(
    await page.evaluate(() => openPicture().catch(({ code, message }) => `${code}: ${message}`)),
    "unsupported: this browser lacks WebAssembly with SIMD, WebAssembly exceptions, OffscreenCanvas; " +
      "deeptile needs Chrome 100, Firefox 114, Safari 17.2 or newer",
  );
  const shown = await page.$eval("deeptile-viewer", ({ shadowRoot }) => shadowRoot.textContent);
  assert.match(shown, /lacks WebAssembly with SIMD, .*, CSS nesting; deeptile needs Chrome 120/);
  assert.deepEqual(
    server.requests.filter(({ path }) => /\.(zif|wasm)$/.test(path)),
    [],
  );
});

test("only WebKit is held to Safari 17.2", async (t) => {
  const page = await openPage(
    t,
    browser,
    pageWith("<script>delete CanvasRenderingContext2D.prototype.reset</script>"),
  );
  const outcome = await page.evaluate(() =>
    openPicture().then(
      ({ width }) => String(width),
      ({ message }) => message,
    ),
  );
  assert.match(outcome, browserName === "webkit" ? /lacks Safari 17\.2's repair/ : /^1500$/);
});

test("without light-dark() the viewer looks as its light theme does", async (t) => {
  const script = readFileSync(`${dist}/site/viewer.js`, "utf8");
  files["/dist/site/aged.js"] = script.replaceAll("light-dark(", "unknown-to-it(");
  assert.notEqual(files["/dist/site/aged.js"], script);
  const colorsWith = async (name) => {
    const page = await openPage(t, browser, viewerPage("", `/dist/site/${name}`, "/stack.zarr"), {
      width: 1000,
    });
    await page.waitForFunction(() =>
      document.querySelector("deeptile-viewer").shadowRoot.querySelector('[aria-label="Z"]'),
    );
    return page.$eval("deeptile-viewer", ({ shadowRoot, style }) => {
      style.colorScheme = "light";
      const colorsOf = (node) =>
        ["color", "background", "borderColor", "accentColor"].map((key) => getComputedStyle(node)[key]);
      return [".app", ".tab", ".map", '[aria-label="Z"]'].map((selector) =>
        colorsOf(shadowRoot.querySelector(selector)),
      );
    });
  };
  const expected = await colorsWith("viewer.js");
  assert.match(expected.at(-1)[1], /linear-gradient\(rgb\(195, 201, 211\)/);
  assert.deepEqual(await colorsWith("aged.js"), expected);
});
