/** Using an idle link for what a pan or a zoom will want next. */
import { partsOf } from "../image/parts.js";
import type { Image, View } from "../types/api.js";
import { planeFor, type StoredGrid, storedGrids, type TileIndex, tilesIn } from "./grid.js";

/** The link counts as idle once no tile has been under way for this long. */
const IDLE_MS = 200;
/** In this time, new tiles join the requests that they can use. */
const HANDOVER_MS = 30;
const MOST_TILES = 128;

export interface StoredTile extends TileIndex {
  level: number;
}

/** The tiles of one level that were asked for without a pause. `right` and `bottom` are one past the last. */
interface Area {
  level: number;
  left: number;
  top: number;
  right: number;
  bottom: number;
}

const lookaheads = new WeakMap<Image, Lookahead>();

function savesData(): boolean {
  return Boolean((navigator as { connection?: { saveData?: boolean } }).connection?.saveData);
}

/** The tiles under a rectangle that is given in those of `from`, nearest its centre first. */
function tilesUnder(
  grid: StoredGrid,
  from: StoredGrid,
  [left = 0, top = 0, right = 0, bottom = 0]: number[],
): TileIndex[] {
  const inPixels = (x: number, y: number) => ({
    x: Math.max(0, Math.min((x * from.tileWidth * from.scale.x) / grid.scale.x, grid.width)),
    y: Math.max(0, Math.min((y * from.tileHeight * from.scale.y) / grid.scale.y, grid.height)),
  });
  const [start, end] = [inPixels(left, top), inPixels(right, bottom)];
  if ((end.x - start.x) * (end.y - start.y) > 8 * MOST_TILES * grid.tileWidth * grid.tileHeight) return [];
  const centre = inPixels((left + right) / 2, (top + bottom) / 2);
  const distance = ({ column, row }: TileIndex): number =>
    Math.hypot((column + 0.5) * grid.tileWidth - centre.x, (row + 0.5) * grid.tileHeight - centre.y);
  return tilesIn(grid, start, end).sort((a, b) => distance(a) - distance(b));
}

export class Lookahead {
  readonly #image: Image;
  #area: Area | undefined;
  #underWay = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #prefetching: AbortController | undefined;

  /** All views and layers of an image share one. */
  static of(image: Image): Lookahead {
    if (!lookaheads.has(image)) lookaheads.set(image, new Lookahead(image));
    return lookaheads.get(image) as Lookahead;
  }

  private constructor(image: Image) {
    this.#image = image;
  }

  /** For a tile that is on the screen already. */
  fetchWanted(view: View, tile: StoredTile, signal: AbortSignal): void {
    this.#fetch(view, [tile], true, signal).catch(() => {});
  }

  /** A layer has gone: nothing more is fetched around what has been loaded so far. */
  rest(): void {
    this.#area = undefined;
    this.#prefetching?.abort();
  }

  /** Takes note of a stored tile that is loading for `view`, and gives `loading` back. */
  async follow<T>(view: View, { level, column, row }: StoredTile, loading: Promise<T>): Promise<T> {
    clearTimeout(this.#timer);
    const prefetching = this.#prefetching;
    if (prefetching) setTimeout(() => prefetching.abort(), HANDOVER_MS);
    this.#prefetching = undefined;
    this.#underWay++;
    try {
      const tile = await loading;
      const {
        left = column,
        top = row,
        right = 0,
        bottom = 0,
      } = this.#area?.level === level ? this.#area : {};
      this.#area = {
        level,
        left: Math.min(left, column),
        top: Math.min(top, row),
        right: Math.max(right, column + 1),
        bottom: Math.max(bottom, row + 1),
      };
      return tile;
    } catch (error) {
      // The link is in trouble, or the viewer has moved on or is gone.
      this.#area = undefined;
      throw error;
    } finally {
      // Whoever needs these tiles later meets any failure.
      if (--this.#underWay === 0)
        this.#timer = setTimeout(() => this.#prefetch(view).catch(() => {}), IDLE_MS);
    }
  }

  /** The ring around the area, and then its middle in the next finer level. */
  async #prefetch(view: View): Promise<void> {
    const [image, area] = [this.#image, this.#area];
    this.#area = undefined;
    if (!area || savesData()) return;
    const { signal } = (this.#prefetching = new AbortController());
    const { level, left, top, right, bottom } = area;
    const grids = storedGrids(image);
    const [shown, finer] = [grids[level] as StoredGrid, grids[level - 1]];
    const ring = tilesUnder(shown, shown, [left - 1, top - 1, right + 1, bottom + 1]).filter(
      ({ column, row }) => column < left || column >= right || row < top || row >= bottom,
    );
    const [x, y] = [(right - left) / 4, (bottom - top) / 4];
    const middle = finer ? tilesUnder(finer, shown, [left + x, top + y, right - x, bottom - y]) : [];
    const tiles = [
      ...ring.map((tile) => ({ ...tile, level })),
      ...middle.map((tile) => ({ ...tile, level: level - 1 })),
    ];
    await this.#fetch(view, tiles, false, signal);
  }

  async #fetch(view: View, tiles: StoredTile[], areWanted: boolean, signal: AbortSignal): Promise<void> {
    if (view.project) return;
    const image = this.#image;
    const channels = view.channels ?? (await image.defaultChannels({ signal }));
    const placed = tiles.flatMap((tile) => {
      const plane = planeFor(image, tile.level, view);
      return plane ? channels.map(({ index }) => ({ ...plane, ...tile, c: index })) : [];
    });
    await partsOf(image)?.prefetch(placed.slice(0, MOST_TILES), areWanted, signal);
  }
}
