import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { launchBrowser, openPage } from "../support/browser.js";
import { assertPixels, pageOf } from "../support/pictures.js";
import { startStaticServer } from "../support/static-server.js";
import { writeTiff } from "../support/tiff-writer.js";

const browser = await launchBrowser({ hasGpuCanvas: true });
const server = await startStaticServer({
  mounts: { "/dist": fileURLToPath(new URL("../../dist", import.meta.url)) },
  files: { "/index.html": "" },
});
after(() => Promise.all([browser.close(), server.close()]));

function pageWith(t, tiff) {
  server.options.files["/image.tif"] = tiff;
  return openPage(t, browser, `${server.url}/`);
}

/** Runs in the page. */
async function drawTiles(channels) {
  const { open } = await import("/dist/index.js");
  const image = await (await open("/image.tif")).image();
  const draw = async (column, row) => {
    const bitmap = await image.renderTile({ column, row, channels });
    const { width, height } = bitmap;
    const canvas = new OffscreenCanvas(width, height).getContext("2d");
    canvas.drawImage(bitmap, 0, 0);
    return { width, height, rgba: [...canvas.getImageData(0, 0, width, height).data] };
  };
  return Promise.all([draw(1, 1), draw(0, 1)]);
}

test("renderTile gives a composited bitmap, cropped at the edge and clear where a tile is absent", async (t) => {
  const value = (x, y, c) => [x, y][c] * 100;
  const isAbsent = (x, y) => x === 0 && y > 0;
  const tiff = writeTiff([
    pageOf({ ArrayType: Uint16Array, samples: 2, width: 200, height: 150, tile: 128, value, isAbsent }),
  ]);
  const page = await pageWith(t, tiff);
  const channels = ["#ff0000", "#0000ff"].map((color, index) => ({ index, color, window: [0, 25500] }));
  const [edge, absent] = await page.evaluate(drawTiles, channels);
  assert.deepEqual([edge.width, edge.height], [72, 22]);
  assertPixels(edge.rgba, (pixel) => [128 + (pixel % 72), 0, 128 + Math.floor(pixel / 72)]);
  assertPixels(absent.rgba, () => [0, 0, 0, 0]);
});

/** Runs in the page. Draws and closes each bitmap as it arrives, and gives the values that each canvas then holds. */
async function drawRow(count) {
  const { open } = await import("/dist/index.js");
  const image = await (await open("/image.tif")).image();
  const draw = async (_, column) => {
    const bitmap = await image.renderTile({ column, row: 0 });
    const canvas = Object.assign(document.createElement("canvas"), { width: 256, height: 256 }).getContext(
      "2d",
    );
    canvas.drawImage(bitmap, 0, 0);
    bitmap.close();
    return canvas;
  };
  const canvases = await Promise.all(Array.from({ length: count }, draw));
  return canvases.map((canvas) => [...new Set(canvas.getImageData(0, 0, 256, 256).data)]);
}

test("bitmaps that are made at once each hold their own tile, at every load", async (t) => {
  const values = Array.from({ length: 24 }, (_, index) => 10 + 10 * index);
  const chunks = values.map((value) => new Uint8Array(256 * 256).fill(value));
  const page = await pageWith(t, writeTiff([{ width: 256 * values.length, height: 256, tile: 256, chunks }]));
  for (let load = 0; load < 4; load++) {
    await page.goto(`${server.url}/?${load}`);
    assert.deepEqual(
      await page.evaluate(drawRow, values.length),
      values.map((value) => [value, 255]),
    );
  }
});
