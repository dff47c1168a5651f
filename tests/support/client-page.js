// Runs in the page: MapLibre and the clients of tile URLs, as `window.clients[name](image, view)`.
// Each gives `look(x, y, scale)`, as in map-page.js. MapLibre, Mirador and Modest Maps are loaded by the test.
import { open } from "deeptile";
import * as adapter from "deeptile/maplibre";
import { tileUrls } from "deeptile/urls";
import * as L from "leaflet";
import "leaflet/dist/leaflet.css";
import OpenSeadragon from "openseadragon";

const target = document.getElementById("map");

/** `state` is "up", "down" or "stalled", and `stalled` lists the reads that wait. */
const link = { state: "up", stalled: [] };

/** Opens the file behind a store, whose failures deeptile does not retry by itself. */
async function openImage(url) {
  const file = await (await fetch(url)).arrayBuffer();
  async function read(key, range, signal) {
    if (link.state === "down") throw new Error("the link is down");
    if (link.state === "stalled") {
      await new Promise((resume, reject) => {
        link.stalled.push({ signal, resume });
        signal.addEventListener("abort", () => reject(signal.reason));
      });
    }
    return key === "" ? file.slice(range?.offset, range && range.offset + range.length) : undefined;
  }
  window.dataset = await open(url.endsWith(".zarr") ? url : { read, size: () => file.byteLength });
  return window.dataset.image();
}

const urlsOf = (image, view) => tileUrls(image, view, { serviceWorker: "./sw.js" });

async function inMapLibre(image, view) {
  const { maplibregl } = window;
  const [errors, retries] = [[], []];
  maplibregl.addProtocol("deeptile", adapter.protocol);
  const source = adapter.rasterSource(image, view, { onRetry: (error) => retries.push(error.code) });
  const layerOf = (id, paint) => ({
    id,
    type: "raster",
    source: id,
    paint: { "raster-fade-duration": 0, ...paint },
  });
  const map = new maplibregl.Map({
    container: target,
    attributionControl: false,
    bounds: source.bounds,
    style: { version: 8, sources: { image: source }, layers: [layerOf("image")] },
  });
  map.on("error", ({ error }) => errors.push(error.code ?? error.message));
  await map.once("style.load");
  return {
    map,
    source,
    errors,
    retries,
    look: (x, y, scale) => void map.jumpTo({ center: adapter.toLngLat([x, y]), zoom: 16 - Math.log2(scale) }),
    overlay(other) {
      map.addSource("overlay", adapter.rasterSource(other));
      map.addLayer(layerOf("overlay", { "raster-resampling": "nearest" }));
    },
  };
}

function lookWith({ viewport }, image) {
  return (x, y, scale) => {
    viewport.zoomTo(image.width / scale / target.clientWidth, null, true);
    viewport.panTo(viewport.imageToViewportCoordinates(x, y), true);
  };
}

const FREE_CAMERA = { maxZoomPixelRatio: 32, minZoomImageRatio: 0.1, visibilityRatio: 0, minPixelRatio: 0.9 };

/** For the canvas drawer. */
const WITHOUT_SEAMS = {
  smoothTileEdgesMinZoom: Infinity,
  subPixelRoundingForTransparency: OpenSeadragon.SUBPIXEL_ROUNDING_OCCURRENCES.ALWAYS,
};

async function inOpenSeadragon(image, view) {
  const tileSources = (await urlsOf(image, view)).iiif;
  const options = { element: target, showNavigationControl: false, drawer: "canvas", ...FREE_CAMERA };
  const viewer = OpenSeadragon({ ...options, ...WITHOUT_SEAMS, tileSources });
  const errors = [];
  viewer.addHandler("tile-load-failed", ({ tile }) => errors.push(tile.getUrl()));
  await new Promise((opened) => viewer.addHandler("open", opened));
  return { errors, look: lookWith(viewer, image) };
}

async function inLeaflet(image, view) {
  const { xyz, maxZoom } = await urlsOf(image, view);
  const controls = { zoomControl: false, attributionControl: false };
  const map = L.map(target, { crs: L.CRS.Simple, fadeAnimation: false, ...controls });
  const errors = [];
  L.tileLayer(xyz, { maxNativeZoom: maxZoom })
    .on("tileerror", ({ tile }) => errors.push(tile.src))
    .addTo(map);
  const look = (x, y, scale) =>
    void map.setView(map.unproject([x, y], maxZoom), maxZoom - Math.log2(scale), { animate: false });
  return { errors, look };
}

async function inModestMaps(image, view) {
  const { MM } = window;
  const { xyz, maxZoom } = await urlsOf(image, view);
  const layer = new MM.TemplatedLayer(xyz.replace(/{.}/g, (name) => name.toUpperCase()));
  const map = new MM.Map(target.appendChild(document.createElement("div")), layer, {
    x: target.clientWidth,
    y: target.clientHeight,
  });
  const errors = [];
  layer.requestManager.addCallback("requesterror", (_, { url }) => errors.push(url));
  function look(x, y, scale) {
    map.coordinate = new MM.Coordinate(y / 256, x / 256, maxZoom).zoomBy(-Math.log2(scale));
    map.draw();
  }
  return { errors, look };
}

async function inMirador(image, view) {
  const { Mirador } = window;
  const { iiif } = await urlsOf(image, view);
  const { width, height } = image;
  const id = iiif.replace("/info.json", "");
  const service = [{ id, type: "ImageService3", profile: "level2" }];
  const body = { id: `${id}/full/max/0/default.jpg`, type: "Image", width, height, service };
  const painting = {
    id: `${id}#image`,
    type: "Annotation",
    motivation: "painting",
    target: `${id}#canvas`,
    body,
  };
  const page = { id: `${id}#page`, type: "AnnotationPage", items: [painting] };
  const manifest = {
    "@context": "http://iiif.io/api/presentation/3/context.json",
    id: `${id}#manifest`,
    type: "Manifest",
    label: { none: ["A picture"] },
    items: [{ id: `${id}#canvas`, type: "Canvas", width, height, items: [page] }],
  };
  Mirador.viewer({
    id: target.id,
    windows: [{ id: "only", manifestId: URL.createObjectURL(new Blob([JSON.stringify(manifest)])) }],
    osdConfig: { ...FREE_CAMERA, ...WITHOUT_SEAMS },
  });
  // Its picture alone, over the whole screen.
  document.head.appendChild(document.createElement("style")).textContent =
    ".mirador-osd-container { position: fixed !important; inset: 0; z-index: 9999; background: black }" +
    "#map * { visibility: hidden; transform: none } #map .mirador-osd-container, #map .openseadragon-canvas > canvas { visibility: visible }";
  const viewerOf = () => Mirador.OSDReferences.get("only")?.current;
  while (!viewerOf()?.world.getItemCount()) await new Promise(requestAnimationFrame);
  const errors = [];
  viewerOf().addHandler("tile-load-failed", ({ tile }) => errors.push(tile.getUrl()));
  const { viewport } = viewerOf();
  // Its viewport counts in the canvas's pixels.
  function look(x, y, scale) {
    viewport.zoomTo(1 / scale / target.clientWidth, null, true);
    viewport.panTo(new OpenSeadragon.Point(x, y), true);
  }
  return { errors, look };
}

Object.assign(window, { link, openImage, adapter, tileUrls, urlsOf });
window.clients = {
  MapLibre: inMapLibre,
  OpenSeadragon: inOpenSeadragon,
  Leaflet: inLeaflet,
  "Modest Maps": inModestMaps,
  Mirador: inMirador,
};
