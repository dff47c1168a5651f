/** Tiles of any grid, from the levels that an image has. */
import type { Image, View } from "../types/api.js";
import {
  coarseness,
  type Grid,
  gridAt,
  type Point,
  planeFor,
  type StoredGrid,
  type StoredPlane,
  sourceFor,
  spanOf,
  storedGrids,
  type TileIndex,
  tilesIn,
} from "./grid.js";
import { Lookahead, type StoredTile } from "./lookahead.js";

/** Canvases filter well only down to half the size, so a greater reduction goes by halvings. */
const LARGEST_REDUCTION = 2.05;
/** Tiles reduced at least this much stand for many stored ones, and the latest few are kept. */
const COSTLY_REDUCTION = 4;
const COSTLY_TILES_KEPT = 24;

export interface PaintRequest extends TileIndex {
  grid: Grid;
  signal: AbortSignal;
}

type Place = Omit<PaintRequest, "signal">;

function contextOf(width: number, height: number): OffscreenCanvasRenderingContext2D {
  return new OffscreenCanvas(width, height).getContext("2d") as OffscreenCanvasRenderingContext2D;
}

/** Whether the stored tile is the grid's too, give or take a pixel at the image's edge. */
function isStoredTile({ grid, column, row }: Place, stored: Grid): boolean {
  const numbers = ({ tileWidth, tileHeight, scale, corner }: Grid): string =>
    [tileWidth, tileHeight, scale.x, scale.y, corner.x, corner.y].join();
  // A level whose size was rounded down may lack the last column or row of tiles. Labels may end anywhere.
  const fits = (index: number, side: number, size: number, storedSize: number): boolean =>
    index * side < storedSize &&
    Math.abs(Math.min(size, (index + 1) * side) - Math.min(storedSize, (index + 1) * side)) <= 2;
  return (
    numbers(grid) === numbers(stored) &&
    fits(column, grid.tileWidth, grid.width, stored.width) &&
    fits(row, grid.tileHeight, grid.height, stored.height)
  );
}

/** Of a tile that is cropped to the grid. */
function sizeOf({ grid, column, row }: PaintRequest): Point {
  return {
    x: Math.max(1, Math.min(grid.tileWidth, grid.width - column * grid.tileWidth)),
    y: Math.max(1, Math.min(grid.tileHeight, grid.height - row * grid.tileHeight)),
  };
}

/** Paints one view of one image. */
export class Painter {
  readonly #image: Image;
  readonly #view: View;
  readonly #stored: StoredGrid[];
  readonly #costly = new Map<string, OffscreenCanvas>();

  constructor(image: Image, view: View = {}) {
    this.#image = image;
    // A copy, since the caller may go on changing it. structuredClone would refuse a framework's proxies.
    this.#view = {
      ...JSON.parse(JSON.stringify({ ...view, signal: undefined })),
      onProgress: view.onProgress,
    };
    this.#stored = storedGrids(image);
  }

  /** A tile that is cropped to the image, give or take a pixel. The caller owns it. */
  async paint(request: PaintRequest): Promise<ImageBitmap> {
    const { grid, column, row } = request;
    const scale = coarseness(grid);
    const stored = sourceFor(this.#stored, scale);
    const plane = planeFor(this.#image, stored.level, this.#view);
    if (!plane || !this.#reaches(request)) {
      const { x, y } = sizeOf(request);
      return contextOf(x, y).canvas.transferToImageBitmap();
    }
    if (isStoredTile(request, stored)) return this.#storedTile(plane, request, request.signal);
    const reduction = scale / coarseness(stored);
    if (reduction < COSTLY_REDUCTION)
      return (await this.#resample(request, stored, plane)).transferToImageBitmap();

    const key = [scale, grid.tileWidth, grid.tileHeight, column, row].join();
    const canvas = this.#costly.get(key) ?? (await this.#resample(request, stored, plane));
    this.#costly.delete(key);
    this.#costly.set(key, canvas);
    if (this.#costly.size > COSTLY_TILES_KEPT)
      this.#costly.delete(this.#costly.keys().next().value as string);
    return createImageBitmap(canvas);
  }

  /** Like `paint`, but of the grid's full tile size, and transparent beyond the image. */
  async paintPadded(request: PaintRequest): Promise<ImageBitmap> {
    const { tileWidth, tileHeight } = request.grid;
    const tile = await this.paint(request);
    if (tile.width === tileWidth && tile.height === tileHeight) return tile;
    const context = contextOf(tileWidth, tileHeight);
    context.drawImage(tile, 0, 0);
    tile.close();
    return context.canvas.transferToImageBitmap();
  }

  /** Like `paintPadded`, for OpenLayers' shaders: they multiply by alpha, and WebGL takes a bitmap as it is. */
  async paintStraight(request: PaintRequest): Promise<ImageBitmap> {
    const tile = await this.paintPadded(request);
    return createImageBitmap(tile, { premultiplyAlpha: "none" }).finally(() => tile.close());
  }

  /** Labels may cover only a part of their picture. */
  #reaches({ grid, column, row }: PaintRequest): boolean {
    const overlaps = (axis: "x" | "y", index: number, side: number): boolean => {
      const { offset, end } = spanOf(this.#image, axis);
      const length = side * grid.scale[axis];
      return index * length < end && (index + 1) * length > offset;
    };
    return overlaps("x", column, grid.tileWidth) && overlaps("y", row, grid.tileHeight);
  }

  /** Starts on the bytes of a tile that is about to be painted, if it is a stored one. */
  fetchAhead({ signal, ...place }: PaintRequest): void {
    const tile = this.#asStored(place);
    if (tile) Lookahead.of(this.#image).fetchWanted(this.#view, tile, signal);
  }

  /** For a tile that is read by other means, so that its neighbours are fetched in the same way. */
  follow<T>(place: Place, reading: Promise<T>): Promise<T> {
    const tile = this.#asStored(place);
    return tile ? Lookahead.of(this.#image).follow(this.#view, tile, reading) : reading;
  }

  #asStored(place: Place): StoredTile | undefined {
    const stored = sourceFor(this.#stored, coarseness(place.grid));
    const { column, row } = place;
    return isStoredTile(place, stored) ? { level: stored.level, column, row } : undefined;
  }

  #storedTile(plane: StoredPlane, { column, row }: TileIndex, signal: AbortSignal): Promise<ImageBitmap> {
    const tile = { ...plane, column, row };
    const rendering = this.#image.renderTile({ ...this.#view, ...tile, signal });
    return Lookahead.of(this.#image).follow(this.#view, tile, rendering);
  }

  async #resample(request: PaintRequest, stored: StoredGrid, plane: StoredPlane): Promise<OffscreenCanvas> {
    const { grid, column, row, signal } = request;
    const scale = coarseness(grid);
    const isNear = scale <= coarseness(stored) * LARGEST_REDUCTION;
    const source = isNear ? stored : gridAt(this.#image, scale / 2, grid.tileWidth, grid.tileHeight);

    const first = { x: column * grid.tileWidth, y: row * grid.tileHeight };
    const size = sizeOf(request);
    const each = (value: (axis: "x" | "y") => number): Point => ({ x: value("x"), y: value("y") });
    const limit = { x: source.width, y: source.height };
    const inSource = (axis: "x" | "y", pixel: number): number =>
      (pixel * scale - source.corner[axis]) / source.scale[axis];
    const start = each((axis) => Math.max(0, Math.floor(inSource(axis, first[axis]))));
    const end = each((axis) => Math.min(limit[axis], Math.ceil(inSource(axis, first[axis] + size[axis]))));

    const context = contextOf(size.x, size.y);
    if (end.x <= start.x || end.y <= start.y) return context.canvas;

    // The parts are joined before they are scaled: scaled one by one, they would leave seams.
    const joined = contextOf(end.x - start.x, end.y - start.y);
    const join = (part: ImageBitmap, index: TileIndex): void => {
      joined.drawImage(
        part,
        index.column * source.tileWidth - start.x,
        index.row * source.tileHeight - start.y,
      );
      part.close();
    };
    const parts = tilesIn(source, start, end);
    if (isNear) {
      await Promise.all(parts.map(async (part) => join(await this.#storedTile(plane, part, signal), part)));
    } else {
      // One at a time, so that memory follows the depth of the halving and not its breadth.
      for (const part of parts) join(await this.paint({ grid: source, ...part, signal }), part);
    }

    const step = each((axis) => source.scale[axis] / scale);
    const shift = each((axis) => (start[axis] - inSource(axis, first[axis])) * step[axis]);
    context.imageSmoothingEnabled = !this.#image.isLabels;
    context.setTransform(step.x, 0, 0, step.y, shift.x, shift.y);
    context.drawImage(joined.canvas, 0, 0);
    joined.canvas.width = 0;
    return context.canvas;
  }
}
