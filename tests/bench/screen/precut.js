import ImageTileSource from "ol/source/ImageTile.js";
import TileGrid from "ol/tilegrid/TileGrid.js";
import { query, show } from "./map.js";

const SIDE = 8192;

const tileGrid = new TileGrid({
  extent: [0, -SIDE, SIDE, 0],
  resolutions: [32, 16, 8, 4, 2, 1],
  tileSize: 256,
});
const url = `${query.get("src")}/{z}/{x}/{y}.jpg`;
show(new ImageTileSource({ url, tileGrid, projection: null, transition: 0, wrapX: false }), SIDE);
