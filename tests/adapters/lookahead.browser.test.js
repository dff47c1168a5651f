// What is fetched when: a whole screen at once, and then a little of what may come next.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { openPage } from "../support/browser.js";
import { browser, dist, files, pageWith } from "../support/host-pages.js";
import { eventually } from "../support/map-pictures.js";
import { writeTiff } from "../support/tiff-writer.js";

const [TILE, ACROSS] = [128, 24];
const MARK = 200;
/** Each tile starts with its place, so that the page can tell which ones a reply holds. */
const chunks = Array.from({ length: ACROSS ** 2 }, (_, index) => {
  const bytes = new Uint8Array(TILE * TILE).fill(90);
  bytes.set([MARK, MARK, MARK, MARK, index % ACROSS, Math.floor(index / ACROSS)]);
  return bytes;
});
files["/grid.tif"] = writeTiff([{ width: TILE * ACROSS, height: TILE * ACROSS, tile: TILE, chunks }]);
const contents = `export * from "${dist}/openlayers.js"; export { Map, View } from "ol"; export { Tile } from "ol/layer.js";`;
const bundled = await build({
  stdin: { contents, resolveDir: dist },
  bundle: true,
  format: "esm",
  write: false,
});
files["/ol.js"] = bundled.outputFiles[0].text;

/** Shows columns 8 to 15 and rows 9 to 14. Replies with tiles are held back until `release()`. */
async function showGrid(t, { savesData = false } = {}) {
  const page = await openPage(t, browser, pageWith(""), { width: 1000, height: 700 });
  const show = async (mark, saveData) => {
    Object.defineProperty(navigator, "connection", { value: { saveData } });
    const [{ open }, ol] = await Promise.all([import("/dist/index.js"), import("/ol.js")]);
    const file = new Uint8Array(await (await fetch("/grid.tif")).arrayBuffer());
    const released = new Promise((resolve) => (window.release = resolve));
    window.asked = [];
    const read = async (key, { offset, length }) => {
      if (key !== "") return undefined;
      const bytes = file.subarray(offset, offset + length);
      if (window.map && bytes[0] === mark) {
        for (let at = 0; at < length; at += 128 * 128) asked.push([bytes[at + 4], bytes[at + 5]]);
        await released;
      }
      // The delay makes it a link that carries a good deal in a round trip.
      await new Promise((resolve) => setTimeout(resolve, 50));
      return bytes;
    };
    const source = ol.tileSource(await (await open({ read })).image());
    const view = new ol.View({ ...(await source.getView()), center: [1536, -1536], resolution: 1 });
    window.map = new ol.Map({ target: "map", controls: [], layers: [new ol.Tile({ source })], view });
    let loaded = 0;
    source.on("tileloadend", () => loaded++);
    window.completed = new Promise((resolve) => map.once("rendercomplete", () => resolve(loaded)));
  };
  await page.evaluate(show, MARK, savesData);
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
