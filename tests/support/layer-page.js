// Runs in the page: `tileLayer` on a map that shows one level pixel for pixel, beside `renderRegion`.
import { open } from "deeptile";
import { tileLayer, tileSource } from "deeptile/openlayers";
import TileLayer from "ol/layer/Tile.js";
import WebGLTileLayer from "ol/layer/WebGLTile.js";
import OlMap from "ol/Map.js";
import View from "ol/View.js";

const target = document.getElementById("map");
const counts = { tasks: 0, uploads: 0, bitmaps: 0, textures: 0 };

function count(prototype, name, note) {
  const original = prototype?.[name];
  if (!original) return;
  prototype[name] = function (...args) {
    note(args);
    return original.apply(this, args);
  };
}
const gl = globalThis.WebGLRenderingContext?.prototype;
count(Worker.prototype, "postMessage", () => counts.tasks++);
count(gl, "texSubImage2D", () => counts.uploads++);
count(gl, "texImage2D", (args) => {
  counts.uploads++;
  if (args.at(-1) instanceof ImageBitmap) counts.bitmaps++;
});
count(gl, "createTexture", () => counts.textures++);
count(gl, "deleteTexture", ([texture]) => texture && counts.textures--);

function screenOf(map, width, height) {
  const context = new OffscreenCanvas(width, height).getContext("2d");
  for (const canvas of map.getViewport().querySelectorAll("canvas")) {
    context.setTransform(new DOMMatrix(canvas.style.transform));
    if (canvas.width) context.drawImage(canvas, 0, 0);
  }
  return context.getImageData(0, 0, width, height).data;
}

/** Averages squares of `side` pixels, and multiplies by alpha: what a pixel hides does not count. */
function reduced(rgba, width, height, side) {
  const sums = new Float64Array((width / side) * (height / side) * 4);
  for (let i = 0; i < rgba.length; i++) {
    const [x, y] = [(i >> 2) % width, Math.floor((i >> 2) / width)];
    const to = (Math.floor(y / side) * (width / side) + Math.floor(x / side)) * 4 + (i % 4);
    sums[to] += (i % 4 === 3 ? rgba[i] : (rgba[i] * rgba[i | 3]) / 255) / side ** 2;
  }
  return sums;
}

/** `reduction` zooms out from `level` by that factor. */
window.show = async (url, firstView, { level = 0, reduction = 1, label, options } = {}) => {
  window.shown?.close();
  const dataset = await open(url, options);
  const picture = await dataset.image();
  const image = label ? await picture.labels[0].image() : picture;
  const { width, height, downsample } = image.levels[level];
  const size = [width / reduction, height / reduction];
  Object.assign(target.style, { width: `${size[0]}px`, height: `${size[1]}px` });
  const layer = tileLayer(image, firstView ?? undefined);
  const errors = [];
  layer.getSource().on("error", ({ error }) => errors.push(error.code));
  const { projection } = await layer.getSource().getView();
  const center = [(width * downsample.x) / 2, (-height * downsample.y) / 2];
  const view = new View({
    projection,
    center,
    resolution: downsample.x * reduction,
    minResolution: 0.01,
    maxResolution: 64,
  });
  const map = new OlMap({ target, layers: [layer], view, controls: [] });
  const settled = () => new Promise((resolve) => map.once("rendercomplete", () => resolve()) && map.render());
  const screen = () => screenOf(map, ...size);
  window.shown = {
    map,
    layer,
    image,
    errors,
    counts,
    settled,
    screen,
    /** The greatest difference from `renderRegion`, and where it is. */
    async difference(expectedView) {
      const seen = reduced(screen(), ...size, 1);
      const { data } = await image.renderRegion({ ...expectedView, level, x: 0, y: 0, width, height });
      const wanted = reduced(data, width, height, reduction);
      let at = 0;
      for (let i = 0; i < seen.length; i++)
        if (Math.abs(seen[i] - wanted[i]) > Math.abs(seen[at] - wanted[at])) at = i;
      const where = `${seen[at]} for ${wanted[at]} at ${(at >> 2) % size[0]}, ${Math.floor((at >> 2) / size[0])}`;
      return {
        most: Math.abs(seen[at] - wanted[at]),
        where,
        isBlank: !wanted.some((value, i) => i % 4 < 3 && value),
      };
    },
    /** What it cost to get `next` onto the screen, and how well it is there. */
    async change(next) {
      const before = { ...counts };
      if (next) layer.setView(next);
      await settled();
      const cost = Object.fromEntries(Object.keys(counts).map((name) => [name, counts[name] - before[name]]));
      return { ...cost, ...(await this.difference(next ?? firstView)) };
    },
    /** Another WebGL layer, with a canvas of its own, which makes OpenLayers move ours to a new context. */
    addBelow: () => map.getLayers().insertAt(0, new WebGLTileLayer({ className: "other" })),
    shareSource: () => map.setLayers([new TileLayer({ source: layer.getSource() })]),
    showSourceInWebGL: () => map.setLayers([new WebGLTileLayer({ source: tileSource(image) })]),
    close() {
      layer.dispose();
      map.dispose();
      dataset.close();
    },
  };
  return window.shown.change();
};
