// The adapters in older releases of their viewers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { build } from "esbuild";
import { openPage } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { browser, dist, files, leafletPage, MIDDLE, pageWith, served } from "../support/host-pages.js";
import { expectScreen, SCREEN, WIDTH } from "../support/map-pictures.js";
import { packageFolder } from "../support/project.js";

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
  const url = pageWith(`<script src="${served(name)}/build/openseadragon/openseadragon.min.js"></script>`);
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
