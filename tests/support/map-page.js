// Runs in the page: one way to drive every viewer, as `window.viewers[name](image, view)`.
// Each gives `look(x, y, scale)`, which centres a level-0 position at `scale` image pixels per CSS pixel,
// `setView(view)`, and some `overlay(image)`.
import { Deck, OrthographicView } from "@deck.gl/core";
import { MultiscaleImageLayer } from "@vivjs/layers";
import { open } from "deeptile";
import { tileLayer } from "deeptile/leaflet";
import * as openlayers from "deeptile/openlayers";
import * as openseadragon from "deeptile/openseadragon";
import { pixelSources } from "deeptile/viv";
import * as L from "leaflet";
import "leaflet/dist/leaflet.css";
import TileLayer from "ol/layer/Tile.js";
import WebGLTileLayer from "ol/layer/WebGLTile.js";
import OlMap from "ol/Map.js";
import View from "ol/View.js";
import OpenSeadragon from "openseadragon";

const target = document.getElementById("map");

async function showInOpenLayers(Layer, image, view) {
  const source = openlayers.tileSource(image, view);
  const options = await source.getView();
  const map = new OlMap({ target, layers: [new Layer({ source })], view: source.getView(), controls: [] });
  return {
    // Without the extent, so that the edge can be centred.
    look: (x, y, resolution) =>
      map.setView(new View({ ...options, extent: undefined, center: [x, -y], resolution })),
    setView: (next) => source.setView(next),
    overlay: (other) => map.addLayer(new Layer({ source: openlayers.tileSource(other) })),
  };
}

function showInLeaflet(image, view) {
  const controls = { zoomControl: false, attributionControl: false };
  const map = L.map(target, { crs: L.CRS.Simple, zoomSnap: 0, fadeAnimation: false, ...controls });
  const layer = tileLayer(image, view).addTo(map);
  map.fitBounds(layer.getBounds());
  return {
    look: (x, y, scale) => void map.setView([-y, x], -Math.log2(scale), { animate: false }),
    setView: (next) => void layer.setView(next),
    overlay: (other) => void tileLayer(other).addTo(map),
  };
}

async function showInOpenSeadragon(image, view) {
  const viewer = OpenSeadragon({
    element: target,
    showNavigationControl: false,
    maxZoomPixelRatio: 32,
    minZoomImageRatio: 0.1,
    visibilityRatio: 0,
    // The canvas drawer's smoothing leaves the screen's last column unpainted at a deep zoom.
    ...(!document.createElement("canvas").getContext("webgl2") && {
      drawer: "canvas",
      smoothTileEdgesMinZoom: Infinity,
    }),
  });
  const source = openseadragon.tileSource(image, view);
  await new Promise((opened) => viewer.open(source).addHandler("open", opened));
  return {
    look(x, y, scale) {
      viewer.viewport.zoomTo(image.width / scale / target.clientWidth, null, true);
      viewer.viewport.panTo(viewer.viewport.imageToViewportCoordinates(x, y), true);
    },
    setView: (next) => source.setView(next),
  };
}

/** Viv composites by itself, so a view becomes its layer's properties. */
function showInViv(image, view) {
  const loader = pixelSources(image);
  const deck = new Deck({ parent: target, views: new OrthographicView({ id: "view" }) });
  const setView = ({ channels = [{ index: 0, color: "#ffffff", window: [0, 255] }] } = {}) => {
    const layer = new MultiscaleImageLayer({
      id: "image",
      loader,
      selections: channels.map(({ index }) => ({ c: index, z: 0, t: 0 })),
      contrastLimits: channels.map(({ window }) => window),
      colors: channels.map(({ color }) => color.match(/\w\w/g).map((hex) => Number.parseInt(hex, 16))),
      channelsVisible: channels.map(() => true),
    });
    deck.setProps({ layers: [layer] });
  };
  const look = (x, y, scale) => deck.setProps({ viewState: { target: [x, y, 0], zoom: -Math.log2(scale) } });
  look(image.width / 2, image.height / 2, image.height / target.clientHeight);
  setView(view);
  return { look, setView };
}

window.deeptile = { open };
window.viewers = {
  openlayers: (image, view) => showInOpenLayers(TileLayer, image, view),
  "openlayers with WebGL": (image, view) => showInOpenLayers(WebGLTileLayer, image, view),
  leaflet: showInLeaflet,
  openseadragon: showInOpenSeadragon,
  viv: showInViv,
};
