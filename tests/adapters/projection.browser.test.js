// Projections through the adapters' shared painter, by way of the one that needs no viewer.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openPage } from "../support/browser.js";
import { browser, files, pageWith } from "../support/host-pages.js";
import { writeTiff } from "../support/tiff-writer.js";

const SIDE = 128;
const plane = (value) => ({
  width: SIDE,
  height: SIDE,
  tile: SIDE,
  chunks: [new Uint8Array(SIDE * SIDE).fill(value)],
});
files["/stack.tif"] = writeTiff([10, 90, 30, 50].map(plane));

/** Runs in the page. The first tile's grey for each view, or the code of its failure. */
async function greysOf(views) {
  const { open } = await import("/dist/index.js");
  const { protocol, rasterSource } = await import("/dist/maplibre.js");
  const image = await (await open("/stack.tif")).image();
  const greyOf = async (view) => {
    const { tiles, maxzoom } = rasterSource(image, { ...view, channels: [{ index: 0, window: [0, 255] }] });
    const url = tiles[0].replace("{z}", maxzoom).replace(/\{[xy]\}/g, 2 ** (maxzoom - 1));
    const context = new OffscreenCanvas(1, 1).getContext("2d");
    context.drawImage((await protocol({ url }, new AbortController())).data, 0, 0);
    return context.getImageData(0, 0, 1, 1).data[0];
  };
  return Promise.all(views.map((view) => greyOf(view).catch((error) => error.code)));
}

test("a map projects the planes that its view names, and refuses a wrong range", async (t) => {
  const page = await openPage(t, browser, pageWith(""));
  const cases = [
    [{ project: "max" }, 90],
    [{ project: "mean", zRange: null }, 45],
    [{ project: "mean", zRange: [2, 3] }, 40],
    ...[2, [2], [3, 2], [0, 4], [0, 1, 2]].map((zRange) => [{ project: "max", zRange }, "argument"]),
  ];
  const [views, expected] = [0, 1].map((column) => cases.map((row) => row[column]));
  assert.deepEqual(await page.evaluate(greysOf, views), expected);
});
