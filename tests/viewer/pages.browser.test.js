// The adapters and the viewer among what else a page has: an older browser, a framework's habits.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { browserName, openPage, screenshot } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { browser, COLOR, dist, files, leafletPage, MIDDLE, pageWith, server } from "../support/host-pages.js";
import { expectScreen, SCREEN } from "../support/map-pictures.js";
import { ZarrWriter } from "../support/zarr-writer.js";

const stack = new ZarrWriter(2).image("", { shapes: [[3, 8, 8]], dtype: "uint8", at: () => 1 });
Object.assign(files, stack.served("/stack.zarr"));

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
