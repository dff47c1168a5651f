// The example pages, served as `npm run examples` serves them.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { createServer } from "vite";
import { hasWebGL, launchBrowser, openPage, screenshot } from "../support/browser.js";
import { eventually, SCREEN } from "../support/map-pictures.js";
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

for (const name of ["openlayers", "leaflet", "openseadragon", "viv"]) {
  test(`examples/${name}.html`, { skip: name === "viv" && !hasWebGL }, async (t) => {
    const url = `${pages.resolvedUrls.local[0]}${name}.html?src=${images.url}/grey.tif`;
    const page = await openPage(t, browser, url, SCREEN);
    await eventually(async () =>
      assert.deepEqual((await screenshot(page)).pixel(200, 150), [GREY, GREY, GREY, 255]),
    );
  });
}
