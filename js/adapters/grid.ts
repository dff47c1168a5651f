/** Where an image's levels lie on a map, and the tile grids that viewers ask for. */
import type { Image, Level, View } from "../types.js";

export interface Point {
  x: number;
  y: number;
}

/** Pixels cut into tiles. Map coordinates are the level-0 pixels of the image or, for labels, of its parent. */
export interface Grid {
  width: number;
  height: number;
  tileWidth: number;
  tileHeight: number;
  /** Map units per pixel. */
  scale: Point;
  /** The map coordinates of the top-left corner. */
  corner: Point;
}

export interface StoredGrid extends Grid {
  level: number;
}

export interface TileIndex {
  column: number;
  row: number;
}

/** A level this much coarser than wanted is still used: nobody sees it, and the next finer one costs 4 times as much. */
const SCALE_TOLERANCE = 1.02;
const USUAL_TILE = 512;

/** The image whose level-0 pixels are the map's coordinates. */
export function frameOf(image: Image): Image {
  return image.parent ?? image;
}

/** Where the image's level 0 lies in its frame, along one axis. */
function placeInFrame(image: Image, axis: "x" | "y"): { unit: number; start: number } {
  const frame = frameOf(image);
  const size = axis === "x" ? "width" : "height";
  const [own, frames] = [image.pixelSize?.[axis], frame.pixelSize?.[axis]];
  if (!own || !frames || image[size] === frame[size]) return { unit: frame[size] / image[size], start: 0 };
  const start = ((image.origin?.[axis] ?? 0) - (frame.origin?.[axis] ?? 0)) / frames;
  // A shift of less than a pixel only says that positions are those of pixel centres.
  return { unit: own / frames, start: Math.abs(start) < own / frames ? 0 : start };
}

export function storedGrids(image: Image): StoredGrid[] {
  const [x, y] = [placeInFrame(image, "x"), placeInFrame(image, "y")];
  return image.levels.map(({ width, height, tileWidth, tileHeight, downsample }, level) => ({
    level,
    width,
    height,
    tileWidth,
    tileHeight,
    scale: { x: downsample.x * x.unit, y: downsample.y * y.unit },
    corner: { x: x.start, y: y.start },
  }));
}

/** The whole frame at `scale`. */
export function gridAt(image: Image, scale: number, tileWidth: number, tileHeight: number): Grid {
  const { width, height } = frameOf(image);
  return {
    width: Math.ceil(width / scale),
    height: Math.ceil(height / scale),
    tileWidth,
    tileHeight,
    scale: { x: scale, y: scale },
    corner: { x: 0, y: 0 },
  };
}

export function coarseness({ scale }: Grid): number {
  return Math.max(scale.x, scale.y);
}

/** The smallest stored level that has all the detail of `scale`. */
export function sourceFor(stored: StoredGrid[], scale: number): StoredGrid {
  return stored.reduce((best, grid) =>
    coarseness(grid) <= scale * SCALE_TOLERANCE && coarseness(grid) > coarseness(best) ? grid : best,
  );
}

/** The stored tile size where it suits a viewer, since then no tile is cut or joined. */
export function tileSizeFor({
  tileWidth,
  tileHeight,
}: Pick<Level, "tileWidth" | "tileHeight">): [number, number] {
  const suits = (side: number): boolean => side >= 128 && side <= 1024 && side % 2 === 0;
  return suits(tileWidth) && suits(tileHeight) ? [tileWidth, tileHeight] : [USUAL_TILE, USUAL_TILE];
}

export function isOneTile(grid: Grid): boolean {
  return grid.width <= grid.tileWidth && grid.height <= grid.tileHeight;
}

/** Scales 1, 2, 4 and so on, down to one tile. */
export function halvingGrids(image: Image, tileWidth: number, tileHeight: number): Grid[] {
  const grids: Grid[] = [];
  do grids.push(gridAt(image, 2 ** grids.length, tileWidth, tileHeight));
  while (!isOneTile(grids.at(-1) as Grid));
  return grids;
}

/** The stored scales, finest first, with halvings added in wide gaps and after the last, down to one tile. */
export function zoomGrids(image: Image): Grid[] {
  const WIDEST_GAP = 4 * SCALE_TOLERANCE;
  const stored = storedGrids(image);
  const grids: Grid[] = [];
  const add = (scale: number): void =>
    void grids.push(gridAt(image, scale, ...tileSizeFor(sourceFor(stored, scale))));
  const last = (): number => coarseness(grids.at(-1) as Grid);
  for (const scale of stored.map(coarseness)) {
    if (grids.length > 0 && scale <= last() * SCALE_TOLERANCE) continue;
    while (grids.length > 0 && scale > last() * WIDEST_GAP) add(last() * 2);
    add(scale);
  }
  while (!isOneTile(grids.at(-1) as Grid)) add(last() * 2);
  return grids;
}

/** The stored plane that shows `view` at a level. A view's z and t index level 0 of the frame. */
export function planeFor(image: Image, level: number, view: View): { level: number; z: number; t: number } {
  const frame = frameOf(image);
  const { z = 0, t = 0 } = view;
  const sizeZ = (image.levels[level] as Level).sizeZ;
  // An index out of range stays so, and the image reports it.
  const isMapped = Number.isInteger(z) && z >= 0 && z < frame.sizeZ;
  return {
    level,
    z: isMapped ? Math.floor(((z + 0.5) * sizeZ) / frame.sizeZ) : z,
    t: image !== frame && image.sizeT === 1 ? 0 : t,
  };
}

/** The tiles that hold any of the pixels from `start` up to `end`. */
export function tilesIn(grid: Grid, start: Point, end: Point): TileIndex[] {
  const tiles: TileIndex[] = [];
  for (let row = Math.floor(start.y / grid.tileHeight); row * grid.tileHeight < end.y; row++) {
    for (let column = Math.floor(start.x / grid.tileWidth); column * grid.tileWidth < end.x; column++) {
      tiles.push({ column, row });
    }
  }
  return tiles;
}

/** Tile pixels per CSS pixel. */
export function screenDensity(): number {
  return (globalThis.devicePixelRatio ?? 1) >= 1.5 ? 2 : 1;
}
