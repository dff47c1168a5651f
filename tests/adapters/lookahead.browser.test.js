// What is fetched when: a whole screen at once, and then a little of what may come next.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { hasWebGL, openPage } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { browser, dist, files, pageWith } from "../support/host-pages.js";
import { writeTiff } from "../support/tiff-writer.js";

const [TILE, ACROSS] = [128, 24];
const MARK = 200;
/** Each tile starts with its place, so that the page can tell which ones a reply holds. */
function plane(z) {
  const chunks = Array.from({ length: ACROSS ** 2 }, (_, index) => {
    const bytes = new Uint8Array(TILE * TILE).fill(90);
    bytes.set([MARK, MARK, MARK, MARK, index % ACROSS, Math.floor(index / ACROSS), z]);
    return bytes;
  });
  return { width: TILE * ACROSS, height: TILE * ACROSS, tile: TILE, chunks };
}
files["/grid.tif"] = writeTiff([plane(0), plane(1)]);
const contents = `export * from "${dist}/openlayers.js"; export { Map, View } from "ol"; export { Tile } from "ol/layer.js";`;
const bundled = await build({
  stdin: { contents, resolveDir: dist },
  bundle: true,
  format: "esm",
  write: false,
});
files["/ol.js"] = bundled.outputFiles[0].text;

/** Shows columns 8 to 15 and rows 9 to 14. Replies with tiles are held back until `release()`. */
async function showGrid(t, { savesData = false, isOnGpu = false, firstView = {} } = {}) {
  const page = await openPage(t, browser, pageWith(""), { width: 1000, height: 700 });
  const show = async (mark, saveData, isOnGpu, firstView) => {
    Object.defineProperty(navigator, "connection", { value: { saveData } });
    const [{ open }, ol] = await Promise.all([import("/dist/index.js"), import("/ol.js")]);
    const file = new Uint8Array(await (await fetch("/grid.tif")).arrayBuffer());
    const released = new Promise((resolve) => (window.release = resolve));
    window.asked = [];
    const read = async (key, { offset, length }) => {
      if (key !== "") return undefined;
      const bytes = file.subarray(offset, offset + length);
      if (window.map && bytes[0] === mark) {
        for (let at = 0; at < length; at += 128 * 128) asked.push([...bytes.subarray(at + 4, at + 7)]);
        await released;
      }
      // The delay makes it a link that carries a good deal in a round trip.
      await new Promise((resolve) => setTimeout(resolve, 50));
      return bytes;
    };
    const image = await (await open({ read })).image();
    window.layer = isOnGpu
      ? ol.tileLayer(image, firstView)
      : new ol.Tile({ source: ol.tileSource(image, firstView) });
    const source = layer.getSource();
    const view = new ol.View({ ...(await source.getView()), center: [1536, -1536], resolution: 1 });
    window.map = new ol.Map({ target: "map", controls: [], layers: [layer], view });
    let loaded = 0;
    source.on("tileloadend", () => loaded++);
    window.completed = new Promise((resolve) => map.once("rendercomplete", () => resolve(loaded)));
  };
  await page.evaluate(show, MARK, savesData, isOnGpu, firstView);
  return { page, asked: () => page.evaluate(() => asked) };
}

const isOnScreen = ([column, row]) => column >= 8 && column <= 15 && row >= 9 && row <= 14;

test("a screen's tiles are all asked for before one arrives, and the ring around them afterwards", async (t) => {
  const { page, asked } = await showGrid(t);
  await eventually(async () => assert.equal((await asked()).filter(isOnScreen).length, 48));
  assert.equal((await asked()).length, 48);
  assert.equal(await page.evaluate(() => release() ?? completed), 48);
  await eventually(async () => assert.ok((await asked()).length > 48));
  await sleep(500);
  const all = await asked();
  assert.equal(new Set(all.map(String)).size, all.length);
  for (const [column, row] of all) assert.ok(column >= 7 && column <= 16 && row >= 8 && row <= 15);
});

test("under Save-Data nothing beyond the screen is fetched", async (t) => {
  const { page, asked } = await showGrid(t, { savesData: true });
  await page.evaluate(() => release() ?? completed);
  await sleep(800);
  assert.deepEqual((await asked()).map(isOnScreen), Array(48).fill(true));
});

test("the GPU layer fetches the screen of its own view, also of a later one", {
  skip: !hasWebGL,
}, async (t) => {
  const { page, asked } = await showGrid(t, { isOnGpu: true, firstView: { z: 1 } });
  const planes = async () => (await asked()).map(([, , z]) => z);
  await eventually(async () => assert.deepEqual(await planes(), Array(48).fill(1)));
  await page.evaluate(() => {
    asked.length = 0;
    layer.setView({ z: 0 });
  });
  await eventually(async () => assert.deepEqual(await planes(), Array(48).fill(0)));
});

for (const isOnGpu of hasWebGL ? [false, true] : [false]) {
  test(`nothing is fetched ahead for a ${isOnGpu ? "removed layer" : "disposed source"}`, async (t) => {
    const { page, asked } = await showGrid(t, { isOnGpu });
    const leave = (removes) =>
      new Promise((resolve) => {
        let left = 48;
        // With the last tile, so that no pause can come between.
        layer.getSource().on("tileloadend", () => {
          if (--left > 0) return;
          map.removeLayer(layer);
          if (!removes) layer.getSource().dispose();
          resolve(asked.length);
        });
        release();
      });
    const count = await page.evaluate(leave, isOnGpu);
    await sleep(800);
    assert.equal((await asked()).length, count);
  });
}
