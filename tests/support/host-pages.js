// Pages that load the package by script tags, with a browser and a server that last until the tests end.
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { launchBrowser } from "./browser.js";
import { bands, HEIGHT, pictureAsZif, WIDTH } from "./map-pictures.js";
import { packageFolder } from "./project.js";
import { startStaticServer } from "./static-server.js";

export const dist = fileURLToPath(new URL("../../dist", import.meta.url));
export const files = { "/picture.zif": pictureAsZif() };
const mounts = { "/dist": dist };
export const browser = await launchBrowser({ hasGpuCanvas: true });
export const server = await startStaticServer({ mounts, files });
after(() => Promise.all([browser.close(), server.close()]));

export const COLOR = bands(0, 1, 2);
export const MIDDLE = { x: WIDTH / 2, y: HEIGHT / 2, expected: COLOR };

/** The address of a page with a `#map`, `more` markup, and `openPicture()`. */
export function pageWith(more) {
  const path = `/${Object.keys(files).length}.html`;
  files[path] = `<!doctype html><link rel="icon" href="data:,"><body style="margin: 0; overflow: hidden">
    <div id="map" style="position: fixed; inset: 0; background: black"></div>
    <script>
      async function openPicture() {
        window.dataset = await (await import("/dist/index.js")).open("/picture.zif");
        return dataset.image();
      }
    </script>${more}`;
  return server.url + path;
}

/** Serves an installed package, and gives its path. */
export function served(name) {
  mounts[`/${name}`] = packageFolder(name);
  return `/${name}`;
}

export const leafletPage = (name = "leaflet") =>
  pageWith(`<link rel="stylesheet" href="${served(name)}/dist/leaflet.css">
    <script type="importmap">{ "imports": { "leaflet": "/${name}/dist/leaflet-src.esm.js" } }</script>
    <script>
      async function addLayer(options) {
        const [L, { tileLayer }, image] = await Promise.all([import("leaflet"), import("/dist/leaflet.js"), openPicture()]);
        const bare = { zoomControl: false, attributionControl: Boolean(options), };
        window.map = L.map("map", { crs: L.CRS.Simple, ...bare });
        map.createPane("slides");
        window.layer = tileLayer(image, undefined, options).addTo(map);
        map.setView([-550.5, 750], -1);
      }
    </script>`);
