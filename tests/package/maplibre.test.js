// The adapter in MapLibre GL 5 and 6: what is on screen against the source pixels.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { rasterSource, toLngLat, toPixel } from "../../dist/maplibre.js";
import { hasWebGL, screenshot } from "../support/browser.js";
import { expectAt, expectExactNoise, load, moveTo, show, useSite } from "../support/client-site.js";
import { bands, expectScreen, firstFault, HEIGHT, SCREEN, WIDTH } from "../support/map-pictures.js";
import { pageOf } from "../support/pictures.js";
import { packageFolder } from "../support/project.js";
import { writeTiff } from "../support/tiff-writer.js";

const site = useSite({ "/5": packageFolder("maplibre-gl-5"), "/6": packageFolder("maplibre-gl") });

const WHOLE = { x: WIDTH / 2, y: HEIGHT / 2, scale: 4 };
const TOP_LEFT = { x: 150, y: 100, scale: 1 };
const CORNER = { x: WIDTH - 120, y: HEIGHT - 90, scale: 1 };
const COLOR = bands(0, 1, 2);

/** Channels of channels.ome.tif as red, green and blue. */
function viewOf(...indices) {
  const colors = ["#ff0000", "#00ff00", "#0000ff"];
  return { channels: indices.map((index, i) => ({ index, color: colors[i], window: [0, 51000] })) };
}

const setLink = (page, state) => page.evaluate((state) => void Object.assign(link, { state }), state);
const setView = (page, view) =>
  page.evaluate((view) => adapter.setView(viewer.map.getSource("image"), view), view);
const untilStalled = (page) => page.waitForFunction(() => link.stalled.length > 0);
const resume = (page) => page.evaluate(() => link.stalled.splice(0).forEach((read) => void read.resume()));

async function expectNoErrors(page) {
  await page.waitForFunction(() => viewer.map.loaded());
  assert.deepEqual(await page.evaluate(() => viewer.errors), []);
}

test("positions convert both ways, and an image too large for the world is refused", () => {
  assert.deepEqual(toLngLat([0, 0]), [0, 0]);
  for (const pixel of [
    [0.5, 0.5],
    [-300, 123456.25],
    [2 ** 24, 2 ** 24],
  ]) {
    const [lng, lat] = toLngLat(pixel);
    for (const back of [toPixel([lng, lat]), toPixel({ lng, lat })])
      assert.ok(Math.hypot(back[0] - pixel[0], back[1] - pixel[1]) < 1e-6, `${pixel} became ${back}`);
  }
  assert.throws(() => rasterSource({ width: 2 ** 24 + 1, height: 1 }), { code: "limit" });
});

for (const version of [5, 6]) {
  async function showMap(t, file, view, viewport) {
    const page = await site.visit(t, "/", viewport);
    await load(page, `/${version}/dist/maplibre-gl.css`);
    if (version === 5) await load(page, "/5/dist/maplibre-gl.js");
    else await page.evaluate(async () => void (window.maplibregl = await import("/6/dist/maplibre-gl.mjs")));
    await show(page, "MapLibre", file, view);
    return page;
  }

  describe(`MapLibre GL ${version}`, { skip: !hasWebGL }, () => {
    test("a ZIF fits its bounds, and shows from far, deep and at its edges without an error", async (t) => {
      const page = await showMap(t, "picture.zif");
      await expectScreen(page, { ...WHOLE, scale: WIDTH / SCREEN.width, expected: COLOR });
      const deep = { x: 512, y: 256, scale: 1 / 8 };
      await expectAt(
        page,
        [{ ...WHOLE, scale: 16 }, deep, TOP_LEFT, CORNER, { ...CORNER, scale: 2.7 }],
        COLOR,
      );
      const centre = await page.evaluate(() => adapter.toPixel(viewer.map.unproject([210, 130])));
      assert.deepEqual(centre.map(Math.round), [CORNER.x + 27, CORNER.y - 54]);
      await page.evaluate(() => void viewer.map.setZoom(0));
      await expectNoErrors(page);
    });

    for (const [tile, deviceScaleFactor] of [
      [256, 1],
      [240, 2],
    ]) {
      test(`tiles of ${tile} are exact at native zoom, at a pixel ratio of ${deviceScaleFactor}`, async (t) => {
        const page = await showMap(t, `noise-${tile}.tif`, {}, { deviceScaleFactor });
        await expectExactNoise(page, deviceScaleFactor);
      });
    }

    test("a factor-3 pyramid: tiles are cancelled off the screen, and come back after an outage", async (t) => {
      const page = await showMap(t, "factor-3.tif");
      await expectAt(page, [WHOLE], COLOR);
      await setLink(page, "stalled");
      await moveTo(page, TOP_LEFT);
      await untilStalled(page);
      await moveTo(page, CORNER);
      await page.waitForFunction(() => link.stalled.some(({ signal }) => signal.aborted));
      await setLink(page, "down");
      await moveTo(page, TOP_LEFT);
      await page.waitForFunction(() => viewer.retries.includes("network"));
      await setLink(page, "up");
      await resume(page);
      await expectScreen(page, { ...TOP_LEFT, expected: COLOR, tolerance: 1 });
      await expectNoErrors(page);
    });

    test("setView shows no flash, cancels the view before, and recolours without a read", async (t) => {
      const page = await showMap(t, "channels.ome.tif", viewOf(0, 1, 2));
      await expectAt(page, [CORNER], COLOR, { tolerance: 1 });
      await setLink(page, "stalled");
      await setView(page, viewOf(5, 4, 3));
      await untilStalled(page);
      assert.equal(firstFault(await screenshot(page), { ...CORNER, expected: COLOR }), undefined);
      await setView(page, viewOf(2, 0, 1));
      await expectScreen(page, { ...CORNER, expected: bands(2, 0, 1) });
      await page.waitForFunction(() => link.stalled.every(({ signal }) => signal.aborted));
      await expectNoErrors(page);
    });

    test("with MapLibre's own setTiles, a slow view does not cover the next", async (t) => {
      const page = await showMap(t, "channels.ome.tif", viewOf(0, 1, 2));
      const setTiles = (view) =>
        page.evaluate(async (view) => {
          const source = viewer.map.getSource("image").setTiles(adapter.rasterSource(image, view).tiles);
          await source.once("data");
        }, view);
      await expectAt(page, [CORNER], COLOR, { tolerance: 1 });
      await setLink(page, "stalled");
      await setTiles(viewOf(5, 4, 3));
      await untilStalled(page);
      await setTiles(viewOf(2, 0, 1));
      const readSlowView = (view) => image.renderTile({ ...view, column: 5, row: 4 }).then(() => {});
      await page.evaluate(readSlowView, viewOf(2, 0, 1));
      await setLink(page, "up");
      await resume(page);
      await page.evaluate(readSlowView, viewOf(5, 4, 3));
      await expectNoErrors(page);
      await expectScreen(page, { ...CORNER, expected: bands(2, 0, 1) });
    });

    test("a bad view is the map's error, and the next one shows", async (t) => {
      const page = await showMap(t, "channels.ome.tif", { z: 7 });
      await moveTo(page, CORNER);
      await page.waitForFunction(() => viewer.errors.includes("argument") && viewer.map.areTilesLoaded());
      await setLink(page, "stalled");
      await setView(page, viewOf(0, 1, 2));
      await untilStalled(page);
      await page.evaluate(() => void viewer.map.redraw());
      await setLink(page, "up");
      await resume(page);
      await expectScreen(page, { ...CORNER, expected: COLOR });
      await setView(page, { z: 7 });
      await expectScreen(page, { ...CORNER, expected: () => [0, 0, 0] });
    });

    test("labels lie over their picture, and half-transparent pixels blend", async (t) => {
      const page = await showMap(t, "labelled.zarr");
      await page.evaluate(async () => viewer.overlay(await image.labels[2].image()));
      const place = { x: 800, y: 700, scale: 1 / 4 };
      const labelled = (x, y) => (x < 801 && y < 701 ? [255, 0, 0] : bands(0, 0, 0)(x, y));
      await expectAt(page, [place], labelled);

      const value = (_x, _y, sample) => [200, 100, 50, 128][sample];
      const veil = pageOf({
        width: 256,
        height: 256,
        tile: 256,
        samples: 4,
        photometric: 2,
        value,
        tags: { 338: 2 },
      });
      site.server.options.files["/veil.tif"] = writeTiff([veil]);
      const veiled = await showMap(t, "veil.tif");
      await expectAt(veiled, [{ x: 128, y: 128, scale: 1 }], () => [100, 50, 25], {
        size: [256, 256],
        tolerance: 1,
      });
    });

    test("release ends the reads of a changed view, which MapLibre does not cancel", async (t) => {
      const page = await showMap(t, "channels.ome.tif", viewOf(0, 1, 2));
      await expectAt(page, [CORNER], COLOR, { tolerance: 1 });
      await setLink(page, "stalled");
      await setView(page, viewOf(5, 4, 3));
      await untilStalled(page);
      await moveTo(page, { x: -5000, y: -5000, scale: 1 });
      await page.evaluate(() => {
        viewer.map.redraw().remove();
        adapter.release(viewer.source);
      });
      await page.waitForFunction(() => link.stalled.every(({ signal }) => signal.aborted));
    });

    test("closing the dataset and removing the map raises no error, and a released source is refused", async (t) => {
      const page = await showMap(t, "factor-3.tif");
      await setLink(page, "stalled");
      await moveTo(page, CORNER);
      await untilStalled(page);
      const outcome = await page.evaluate(async () => {
        dataset.close();
        viewer.map.remove();
        adapter.release(viewer.source);
        await new Promise((resolve) => setTimeout(resolve, 1200));
        const url = viewer.source.tiles[0].replace(/{.}/g, "1");
        return [
          viewer.errors,
          await adapter.protocol({ url }, new AbortController()).catch(({ code }) => code),
        ];
      });
      assert.deepEqual(outcome, [[], "argument"]);
    });
  });
}
