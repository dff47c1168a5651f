// Times one screen of a real viewer, fed by its adapter or by tile URLs, as `timeScreen(...)`.
import { open } from "deeptile";
import { tileLayer } from "deeptile/leaflet";
import { tileSource } from "deeptile/openseadragon";
import { tileUrls } from "deeptile/urls";
import * as L from "leaflet";
import "leaflet/dist/leaflet.css";
import OpenSeadragon from "openseadragon";

const nextFrame = () => new Promise(requestAnimationFrame);

/** Each shows the image's centre at full resolution, and gives a function that takes the viewer down. */
const VIEWERS = {
  async Leaflet(element, image, urls) {
    const map = L.map(element, { crs: L.CRS.Simple, fadeAnimation: false });
    const zoom = urls?.maxZoom ?? 0;
    map.setView(map.unproject([image.width / 2, image.height / 2], zoom), zoom);
    const layer = urls ? L.tileLayer(urls.xyz) : tileLayer(image);
    await new Promise((resolve, reject) =>
      layer
        .on("load", resolve)
        .on("tileerror", () => reject(new Error("A tile failed")))
        .addTo(map),
    );
    return () => map.remove();
  },

  async OpenSeadragon(element, image, urls) {
    const viewer = OpenSeadragon({
      element,
      drawer: "canvas",
      showNavigationControl: false,
      immediateRender: true,
      defaultZoomLevel: image.width / element.clientWidth,
      // By default it asks for one tile a frame, which would hide any difference.
      maxTilesPerFrame: 100,
    });
    await new Promise((resolve, reject) => {
      viewer.world.addHandler("add-item", ({ item }) => item.addOnceHandler("fully-loaded-change", resolve));
      for (const failure of ["open-failed", "tile-load-failed"])
        viewer.addHandler(failure, ({ message }) => reject(new Error(message)));
      viewer.open(urls?.iiif ?? tileSource(image));
    });
    return () => viewer.destroy();
  },
};

/** From an open image, of which nothing has been read, to the frame after the one that has its last tile. */
globalThis.timeScreen = async (viewer, url, usesUrls) => {
  const dataset = await open(url);
  const image = await dataset.image();
  const element = document.body.appendChild(document.createElement("div"));
  element.style = "position: fixed; inset: 0";
  const start = performance.now();
  const urls = usesUrls ? await tileUrls(image, {}, { serviceWorker: "sw.js" }) : undefined;
  const takeDown = await VIEWERS[viewer](element, image, urls);
  await nextFrame();
  await nextFrame();
  const ms = performance.now() - start;
  takeDown();
  element.remove();
  urls?.close();
  dataset.close();
  return ms;
};
