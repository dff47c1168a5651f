// A site with client-page.js, the relay and the pictures of map-pictures.js, and a browser that visits it.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before } from "node:test";
import { root } from "../../scripts/run.js";
import { launchBrowser, openPage } from "./browser.js";
import { expectScreen, pictureAsZif, SCREEN } from "./map-pictures.js";
import { bundlePage } from "./page-bundle.js";
import { pageOf } from "./pictures.js";
import { startStaticServer } from "./static-server.js";
import { writeTiff } from "./tiff-writer.js";

export const RELAY = readFileSync(join(root, "dist", "service-worker.js"), "utf8");

export const NOISE_SIZE = [701, 533];

/** A picture in which a pixel that is shifted or blended shows. */
export function noise(x, y) {
  const hash = Math.imul(Math.floor(x) * 7919 + Math.floor(y) * 104729 + 1, 0x9e3779b1);
  return [hash >>> 24, (hash >>> 16) & 255, (hash >>> 8) & 255];
}

function noiseInTiles(tile) {
  const [width, height] = NOISE_SIZE;
  const value = (x, y, sample) => noise(x, y)[sample];
  return writeTiff([pageOf({ width, height, tile, samples: 3, photometric: 2, value })]);
}

/** Call it at the top of a test file. `mounts` are further folders to serve. */
export function useSite(mounts = {}) {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-clients-"));
  const site = {
    /** The page at `path`, which may be any folder's. Each folder has the relay as sw.js. */
    async visit(t, path = "/", viewport = {}) {
      site.server.options.files[`${path}index.html`] ??= site.page;
      site.server.options.files[`${path}sw.js`] ??= RELAY;
      const page = await openPage(t, site.browser, site.server.url + path, { ...SCREEN, ...viewport });
      await page.waitForFunction(() => window.clients);
      return page;
    },
  };
  before(async () => {
    execFileSync("/usr/bin/python3", [join(root, "tests/fixtures/maps.py"), folder]);
    const files = { "/picture.zif": pictureAsZif() };
    for (const tile of [240, 256, 512]) files[`/noise-${tile}.tif`] = noiseInTiles(tile);
    site.page = await bundlePage("tests/support/client-page.js", folder);
    site.server = await startStaticServer({
      root: folder,
      files,
      mounts: { "/dist": join(root, "dist"), ...mounts },
    });
    site.browser = await launchBrowser();
  });
  after(async () => {
    await site.browser?.close();
    await site.server?.close();
    rmSync(folder, { recursive: true });
  });
  return site;
}

/** Loads a classic script or a style sheet. WebKit's pages have no `addScriptTag`. */
export function load(page, url) {
  return page.evaluate(async (url) => {
    const [tag, source] = url.endsWith(".css")
      ? ["link", { rel: "stylesheet", href: url }]
      : ["script", { src: url }];
    await new Promise((onload, onerror) =>
      document.head.append(Object.assign(document.createElement(tag), source, { onload, onerror })),
    );
  }, url);
}

/** Sets the page's `image` and `viewer`. */
export function show(page, client, file, view = {}) {
  return page.evaluate(
    async (client, file, view) => {
      window.image = await openImage(file);
      window.viewer = await clients[client](image, view);
    },
    client,
    file,
    view,
  );
}

export function moveTo(page, { x, y, scale }) {
  return page.evaluate((...at) => viewer.look(...at), x, y, scale);
}

export async function expectAt(page, places, expected, options) {
  for (const place of places) {
    await moveTo(page, place);
    await expectScreen(page, { ...place, expected, ...options });
  }
}

/** Every pixel on the screen, the image's outline included, is the noise's or black. */
export function expectExactNoise(page, pixelRatio = 1) {
  const [width, height] = NOISE_SIZE;
  const isInside = (x, y) => x >= 0 && y >= 0 && x < width && y < height;
  const expected = (x, y) => (isInside(x, y) ? noise(x, y) : [0, 0, 0]);
  const places = [
    { x: 260, y: 250, scale: pixelRatio },
    { x: 600, y: 480, scale: pixelRatio },
  ];
  return expectAt(page, places, expected, { size: [1e6, 1e6], tolerance: 0 });
}
