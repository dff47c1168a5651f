/** Any rectangle of an image, for viewers that do not ask for its own tiles. */
import { SharedTasks } from "../base/abort.js";
import { inLanes } from "../base/lanes.js";
import type { Box, Image, View } from "../types/api.js";
import { type Grid, nearestGrid, type TileIndex, tilesIn } from "./grid.js";
import { Painter } from "./painter.js";

/** A tile that was cut waits this long for the requests that want the rest of it. */
const KEPT_MS = 1000;
const TILES_AT_ONCE = 32;

export type Context = OffscreenCanvasRenderingContext2D;

/** Joins and cuts the painter's tiles, so that neighbouring rectangles decode a stored tile once. */
export class Mosaic {
  readonly image: Image;
  readonly #painter: Painter;
  readonly #underWay = new SharedTasks<ImageBitmap>();
  readonly #kept = new Map<string, ImageBitmap>();

  constructor(image: Image, view?: View) {
    this.image = image;
    this.#painter = new Painter(image, view);
  }

  /** Draws `box`, in whole pixels of the frame at `scale`, at the context's corner. Beyond the image it draws nothing. */
  async draw(context: Context, scale: number, box: Box, signal: AbortSignal): Promise<void> {
    const grid = nearestGrid(this.image, scale);
    const start = { x: Math.max(0, box.x), y: Math.max(0, box.y) };
    const end = { x: Math.min(grid.width, box.x + box.width), y: Math.min(grid.height, box.y + box.height) };
    if (end.x <= start.x || end.y <= start.y) return;
    await inLanes(tilesIn(grid, start, end), TILES_AT_ONCE, async (index) => {
      const [left, top] = [index.column * grid.tileWidth, index.row * grid.tileHeight];
      const isCut =
        left < start.x ||
        top < start.y ||
        Math.min(grid.width, left + grid.tileWidth) > end.x ||
        Math.min(grid.height, top + grid.tileHeight) > end.y;
      const tile = await (isCut
        ? this.#shared(grid, index, signal)
        : this.#painter.paint({ grid, ...index, signal }));
      context.drawImage(tile, left - box.x, top - box.y);
      if (!isCut) tile.close();
    });
  }

  /** A tile of a grid of squares, transparent beyond the image. The caller owns it. */
  async square(scale: number, side: number, index: TileIndex, signal: AbortSignal): Promise<ImageBitmap> {
    const { column, row } = index;
    const grid = nearestGrid(this.image, scale);
    const [x, y] = [column * side, row * side];
    const isInside = x >= 0 && y >= 0 && x < grid.width && y < grid.height;
    if (isInside && grid.tileWidth === side && grid.tileHeight === side)
      return this.#painter.paintPadded({ grid, column, row, signal });
    const context = new OffscreenCanvas(side, side).getContext("2d") as Context;
    await this.draw(context, scale, { x, y, width: side, height: side }, signal);
    return context.canvas.transferToImageBitmap();
  }

  /** The caller draws it in the same task, and does not close it. */
  #shared(grid: Grid, index: TileIndex, signal: AbortSignal): ImageBitmap | Promise<ImageBitmap> {
    const key = [grid.scale.x, index.column, index.row].join();
    return (
      this.#kept.get(key) ??
      this.#underWay.run(key, signal, async (shared) => {
        const tile = await this.#painter.paint({ grid, ...index, signal: shared });
        this.#kept.set(key, tile);
        setTimeout(() => {
          this.#kept.delete(key);
          tile.close();
        }, KEPT_MS);
        return tile;
      })
    );
  }
}
