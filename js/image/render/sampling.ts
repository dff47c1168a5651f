/** Which pixels a histogram is made of. */

import type { Box, Level } from "../../types/api.js";
import type { ImageDescription, PlaneIndex } from "../../worker/protocol.js";
import { planeAtDepth } from "../planes.js";

/** A smaller level has averaged too much away to say what the bright values are. */
const FEWEST_PIXELS = 2 ** 15;

/** In a level of many small tiles, squares of tiles at least this large count as one. */
const GROUP_SIDE = 200;
const MANY_TILES = 256;

/** Of a level larger than `wholePixels`, a grid of tiles is read: at most `tilesAcross` a side, about `pixels` in all. */
export interface Budget {
  wholePixels: number;
  pixels: number;
  tilesAcross: number;
}

export const QUICK: Budget = { wholePixels: 1024 * 1024, pixels: 3 * 3 * 512 * 512, tilesAcross: 3 };
export const THOROUGH: Budget = { wholePixels: 4096 * 4096, pixels: 4096 * 4096, tilesAcross: 8 };

/** A plane of level 0, in the smallest level that still stands for it. */
export function inSmallLevel({ levels }: ImageDescription, plane: PlaneIndex): PlaneIndex {
  const level = Math.max(
    0,
    levels.findLastIndex(({ width, height }) => width * height >= FEWEST_PIXELS),
  );
  return { ...plane, level, z: planeAtDepth(levels, level, plane.z + 0.5) };
}

/** The start and size of up to `most` tiles, each from the middle of an equal part of one side. */
function spreadAlong(size: number, tileSize: number, most: number): [number, number][] {
  const tileCount = Math.ceil(size / tileSize);
  const count = Math.min(tileCount, most);
  return Array.from({ length: count }, (_, index) => {
    const tile = count === tileCount ? index : Math.floor(((index + 0.5) * size) / count / tileSize);
    const start = tile * tileSize;
    return [start, Math.min(tileSize, size - start)];
  });
}

/** Whole tiles, so that a viewer finds them in the cache, and so that a damaged one spoils only itself. */
export function sampledBoxes(level: Level, budget: Budget): Box[] {
  const { width, height } = level;
  const hasManyTiles = (width / level.tileWidth) * (height / level.tileHeight) > MANY_TILES;
  const grouped = (side: number): number => (hasManyTiles ? Math.ceil(GROUP_SIDE / side) * side : side);
  const [tileWidth, tileHeight] = [grouped(level.tileWidth), grouped(level.tileHeight)];
  const affordable = Math.ceil(Math.sqrt(budget.pixels / (tileWidth * tileHeight)));
  const most = width * height <= budget.wholePixels ? Infinity : Math.min(affordable, budget.tilesAcross);
  const columns = spreadAlong(width, tileWidth, most);
  return spreadAlong(height, tileHeight, most).flatMap(([y, boxHeight]) =>
    columns.map(([x, boxWidth]) => ({ x, y, width: boxWidth, height: boxHeight })),
  );
}
