// The example pages, served as `npm run examples` serves them.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { createServer } from "vite";
import { hasWebGL, launchBrowser, openPage, screenshot } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { SCREEN } from "../support/map-pictures.js";
import { startStaticServer } from "../support/static-server.js";
import { writeTiff } from "../support/tiff-writer.js";

const GREY = 77;
let browser;
let images;
let pages;

before(async () => {
  const grey = writeTiff([{ width: 600, height: 500, chunks: [new Uint8Array(600 * 500).fill(GREY)] }]);
  images = await startStaticServer({ files: { "/grey.tif": grey } });
  const configFile = fileURLToPath(new URL("../../demo/examples/vite.config.js", import.meta.url));
  pages = await (await createServer({ configFile, logLevel: "error", server: { port: 0 } })).listen();
  browser = await launchBrowser();
});

after(() => Promise.all([browser?.close(), images?.close(), pages?.close()]));

for (const name of ["openlayers", "leaflet", "openseadragon", "viv", "maplibre", "mirador"]) {
  test(`examples/${name}.html`, { skip: ["viv", "maplibre"].includes(name) && !hasWebGL }, async (t) => {
    const url = `${pages.resolvedUrls.local[0]}${name}.html?src=${images.url}/grey.tif`;
    const page = await openPage(t, browser, url, SCREEN);
    await eventually(async () =>
      assert.deepEqual((await screenshot(page)).pixel(200, 150), [GREY, GREY, GREY, 255]),
    );
  });
}

test("examples/side-by-side.html", async (t) => {
  const url = `${pages.resolvedUrls.local[0]}side-by-side.html?src=${images.url}/grey.tif`;
  const page = await openPage(t, browser, url, { width: 1000, height: 600 });
  const views = () =>
    page.evaluate(() => [...document.querySelectorAll("deeptile-viewer")].map(({ view }) => view));
  const expectBoth = (pattern) =>
    eventually(async () => {
      const [left, right] = await views();
      assert.match(left, pattern);
      assert.equal(right, left);
    });
  await eventually(async () => {
    const { pixel } = await screenshot(page);
    assert.deepEqual([pixel(250, 300)[0], pixel(750, 300)[0]], [GREY, GREY]);
  });
  await page.mouse.click(750, 300);
  await page.keyboard.press("1");
  await expectBoth(/x=300&y=250&zoom=1$/);
  // The other follows while the button is still down.
  await page.mouse.move(250, 300);
  await page.mouse.down();
  await page.mouse.move(350, 300, { steps: 4 });
  await expectBoth(/x=2[0-3]\d&y=250&zoom=1$/);
  await page.mouse.up();
});
