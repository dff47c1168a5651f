/** Imports nothing of MapLibre GL, so it also serves a page that has it from a script tag. */
import { DeeptileError } from "../../index.js";
import type { Image, View } from "../../types/api.js";
import { frameOf, nearestGrid, screenDensity } from "../grid.js";
import { Feed, type TileAddress } from "./feed.js";
import { toLngLat, WORLD_SIDE } from "./world.js";

export { toLngLat, toPixel } from "./world.js";

/** A raster source's specification: plain JSON, for a style or `map.addSource`. */
export interface RasterSource {
  type: "raster";
  tiles: [string];
  tileSize: number;
  /** Those of the tiles, which depend on their size. The map's zoom 16 shows one image pixel per CSS pixel. */
  minzoom: number;
  maxzoom: number;
  /** West, south, east and north. */
  bounds: [number, number, number, number];
}

export interface RasterSourceOptions {
  /** Hears of each `network` failure, after which the tile tries again. The default warns in the console. */
  onRetry?: (error: Error) => void;
}

/** What `map.getSource()` gives for a raster source. */
export interface MapSource {
  id: string;
  serialize(): unknown;
  setTiles?(tiles: string[]): unknown;
}

/** The parts of it that its types do not show. */
interface InnerSource {
  on(type: "data", listener: (event: { sourceDataType?: string }) => void): void;
  _eventedParent?: { getIds?(): string[]; getTileByID?(id: string): { state: string } | undefined };
}

/** For tiles that are not a square whose side is a power of two, as the world's are. */
const USUAL_SIDE = 512;

const feeds = new Map<string, Feed>();
/** Keeps a style that was saved in another page from showing whichever image has its number here. */
let pageName: string | undefined;
let sourceCount = 0;

function nameIn(url: string | undefined): string {
  return /^deeptile:\/\/([^/]+)\//.exec(url ?? "")?.[1] ?? "";
}

function feedOf(url: string | undefined): Feed {
  const feed = feeds.get(nameIn(url));
  if (feed) return feed;
  throw new DeeptileError(
    "argument",
    `${url ?? "This source"} was not made by rasterSource in this page, or has been released`,
  );
}

/** For `maplibregl.addProtocol("deeptile", protocol)`. */
export async function protocol(
  { url }: { url: string },
  { signal }: AbortController,
): Promise<{ data: ImageBitmap }> {
  // Older ones pass a callback.
  if (!signal) throw new DeeptileError("unsupported", "deeptile needs MapLibre GL 5 or newer");
  const address = /\/(\d\d?)\/(\d+)\/(\d+)(?:\?|$)/.exec(url)?.slice(1).map(Number);
  if (!address?.[0]) throw new DeeptileError("argument", `${url} names no tile`);
  return { data: await feedOf(url).tile(address as TileAddress, signal) };
}

/** The source holds on to the image until it is released. */
export function rasterSource(image: Image, view?: View, options?: RasterSourceOptions): RasterSource {
  const { width, height } = frameOf(image);
  if (Math.max(width, height) > WORLD_SIDE / 2) {
    throw new DeeptileError(
      "limit",
      `MapLibre's world has room for ${WORLD_SIDE / 2} pixels a side, but the image has ${width} x ${height}`,
    );
  }
  const { tileWidth, tileHeight } = nearestGrid(image, 1);
  const side = tileWidth === tileHeight && WORLD_SIDE % tileWidth === 0 ? tileWidth : USUAL_SIDE;
  pageName ??= Math.random().toString(36).slice(2);
  const name = `${pageName}-${sourceCount++}`;
  feeds.set(name, new Feed(image, view, side, options?.onRetry ?? ((error) => console.warn(error))));
  const [east, south] = toLngLat([width, height]);
  return {
    type: "raster",
    tiles: [`deeptile://${name}/{z}/{x}/{y}`],
    tileSize: side / screenDensity(),
    // At zoom 0 the world's centre is no tile's corner.
    minzoom: 1,
    maxzoom: Math.log2(WORLD_SIDE / side),
    bounds: [0, south, east, 0],
  };
}

/** While it reloads a tile that had failed, MapLibre 5 would draw it without a texture, and throw. */
function resetFailedTiles(this: InnerSource, { sourceDataType }: { sourceDataType?: string }): void {
  if (sourceDataType !== "content") return;
  const tiles = this._eventedParent;
  for (const id of tiles?.getIds?.() ?? []) {
    const tile = tiles?.getTileByID?.(id);
    if (tile?.state === "errored") tile.state = "loading";
  }
}

/** Changes the plane or the channels of `map.getSource(id)`. The old tiles stay until the new ones are there. */
export function setView(source: MapSource | undefined, view?: View): void {
  if (!source?.setTiles) {
    throw new DeeptileError(
      "argument",
      "setView needs what map.getSource(id) gives, once the style has loaded",
    );
  }
  const tilesOf = (): string[] => (source.serialize() as { tiles?: string[] }).tiles ?? [];
  feedOf(tilesOf()[0]).setView(view, source, () => source.setTiles?.(tilesOf()));
  (source as unknown as InnerSource).on("data", resetFailedTiles);
}

/** Ends what is under way and lets go of the image, once no map shows the source. */
export function release(source: RasterSource): void {
  const name = nameIn(source.tiles[0]);
  feeds.get(name)?.end(new DeeptileError("closed", "The source was released while this tile was loading"));
  feeds.delete(name);
}
