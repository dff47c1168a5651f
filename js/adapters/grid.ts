/** Where an image's levels lie on a map, and the tile grids that viewers ask for. */
import { planeAtDepth } from "../image/planes.js";
import type { Image, Level, View } from "../types/api.js";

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

export interface StoredPlane {
  level: number;
  z: number;
  t: number;
  zRange?: [number, number];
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

const SIZES = { x: "width", y: "height", z: "sizeZ" } as const;

/** Where the image's level 0 lies in its frame, along one axis. */
export function spanOf(image: Image, axis: "x" | "y" | "z"): { scale: number; offset: number; end: number } {
  const size = image[SIZES[axis]];
  const { scale = frameOf(image)[SIZES[axis]] / size, offset = 0 } = image.placement?.[axis] ?? {};
  return { scale, offset, end: offset + size * scale };
}

export function storedGrids(image: Image): StoredGrid[] {
  const [x, y] = [spanOf(image, "x"), spanOf(image, "y")];
  return image.levels.map(({ width, height, tileWidth, tileHeight, downsample }, level) => ({
    level,
    width,
    height,
    tileWidth,
    tileHeight,
    scale: { x: downsample.x * x.scale, y: downsample.y * y.scale },
    corner: { x: x.offset, y: y.offset },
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

/** The whole frame at `scale`, in the tiles that suit the level which it is drawn from. */
export function nearestGrid(image: Image, scale: number): Grid {
  return gridAt(image, scale, ...tileSizeFor(sourceFor(storedGrids(image), scale)));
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
  const add = (scale: number): void => void grids.push(nearestGrid(image, scale));
  const last = (): number => coarseness(grids.at(-1) as Grid);
  // Labels whose pixels do not line up with a grid of their own scale need a finer one to lie true.
  const finest = stored[0] as StoredGrid;
  const side = coarseness(finest);
  const { scale: own, corner } = finest;
  if (image.parent && side > 1 && [own.x, own.y, corner.x, corner.y].some((length) => length % side)) add(1);
  for (const scale of stored.map(coarseness)) {
    if (grids.length > 0 && scale <= last() * SCALE_TOLERANCE) continue;
    while (grids.length > 0 && scale > last() * WIDEST_GAP) add(last() * 2);
    add(scale);
  }
  while (!isOneTile(grids.at(-1) as Grid)) add(last() * 2);
  return grids;
}

/**
 * The stored plane that shows `view` at a level, or undefined where labels do not reach its z.
 * A view's z, zRange and t index level 0 of the frame.
 */
export function planeFor(image: Image, level: number, view: View): StoredPlane | undefined {
  const frame = frameOf(image);
  const { z = 0, project, zRange } = view;
  const t = image !== frame && image.sizeT === 1 ? 0 : (view.t ?? 0);
  const ends = project ? Array.from(zRange ?? [0, frame.sizeZ - 1]) : [z, z];
  const [first = 0, last = 0] = ends;
  const isRange = ends.length === 2 && ends.every(Number.isInteger) && first >= 0 && first <= last;
  // A wrong index or range stays so, and the image reports it.
  if (!isRange || last >= frame.sizeZ) return { level, z: project ? 0 : z, t };
  const { scale, offset } = spanOf(image, "z");
  const [top = 0, bottom = 0] = ends.map((end) => (end + 0.5 - offset) / scale);
  if (bottom < 0 || top >= image.sizeZ) return undefined;
  const at = (depth: number): number => planeAtDepth(image.levels, level, Math.max(depth, 0));
  return { level, z: at(top), t, ...(project && { zRange: [at(top), at(bottom)] }) };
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
