import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { launchBrowser, openPage } from "../support/browser.js";
import { assertPixels, pageOf } from "../support/pictures.js";
import { startStaticServer } from "../support/static-server.js";
import { writeTiff } from "../support/tiff-writer.js";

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
  const dist = fileURLToPath(new URL("../../dist", import.meta.url));
  const server = await startStaticServer({
    mounts: { "/dist": dist },
    files: { "/index.html": "", "/image.tif": tiff },
  });
  const browser = await launchBrowser();
  const page = await openPage(t, browser, `${server.url}/`).finally(() =>
    t.after(() => Promise.all([browser.close(), server.close()])),
  );
  const channels = ["#ff0000", "#0000ff"].map((color, index) => ({ index, color, window: [0, 25500] }));
  const [edge, absent] = await page.evaluate(drawTiles, channels);
  assert.deepEqual([edge.width, edge.height], [72, 22]);
  assertPixels(edge.rgba, (pixel) => [128 + (pixel % 72), 0, 128 + Math.floor(pixel / 72)]);
  assertPixels(absent.rgba, () => [0, 0, 0, 0]);
});
