/** Imports nothing of OpenSeadragon, so it also serves a page that has it from a script tag. */
import { DeeptileError } from "../index.js";
import type { Image, View } from "../types/api.js";
import { coarseness, frameOf, type Grid, zoomGrids } from "./grid.js";
import { Lookahead } from "./lookahead.js";
import { Painter } from "./painter.js";
import { persist } from "./retry.js";

/** What `viewer.open()` takes, and `viewer.addTiledImage()` as its `tileSource`. */
export interface ImageTileSource {
  readonly width: number;
  readonly height: number;
  getTileUrl(level: number, x: number, y: number): string;
  /** Changes plane or channels. The old tiles stay until the new ones are there. Needs OpenSeadragon 6. */
  setView(view?: View): void;
}

/** Within the module below, the name is that of a class of its own. */
type OwnSource = ImageTileSource;

// @ts-expect-error: nothing here imports it.
declare module "openseadragon" {
  interface ViewerEventMap {
    "deeptile-error": { error: Error };
  }
  interface Viewer {
    open(tileSources: OwnSource | OwnSource[], initialPage?: number): this;
  }
}

// The parts of OpenSeadragon 6 that are used here.

interface Rectangle {
  intersection(other: Rectangle): Rectangle | null;
}

interface Viewer {
  addHandler(event: string, handler: (event: never) => unknown): void;
  removeHandler(event: string, handler: (event: never) => unknown): void;
  raiseEvent(event: string, details: object): void;
  tileCache: {
    getLoadedTilesFor(tiledImage: TiledImage): Tile[];
    unloadTile(tile: Tile, destroy: boolean): void;
  };
}

interface TiledImage {
  viewer: Viewer;
  getDrawArea(): Rectangle | false;
  getTilesToDraw(): { tile: Tile }[];
  requestInvalidate(restoreTiles: boolean): unknown;
  _needsUpdate: boolean;
  _onTileLoad?: () => void;
}

interface Tile {
  level: number;
  x: number;
  y: number;
  bounds: Rectangle;
  exists: boolean;
  tiledImage: TiledImage;
}

interface Job {
  tile: Tile;
  jobId: number;
  abort(): void;
  finish(data: ImageBitmap, request: null, type: string): void;
  fail(message: string, request: null): void;
}

/** A job of OpenSeadragon 5. It leads to no viewer, whose tiles could be cancelled or repainted. */
interface OlderJob {
  tile: Tile;
  finish(data: ImageBitmap | null, request: null, message?: string): void;
}

interface Invalidation {
  tile: Tile;
  tiledImage: TiledImage;
  setData(data: ImageBitmap, type: string): Promise<void>;
}

/** It loads as no image, so the viewer logs it and raises "tile-load-failed". Throwing would stop its drawing. */
const TOO_OLD_URL = "data:,deeptile needs OpenSeadragon 5 or newer";

let sourceCount = 0;

/** Ends a job without the failure that OpenSeadragon would log and remember for good. */
function cancel(job: Job): void {
  const { tiledImage } = job.tile;
  tiledImage._onTileLoad = () => {};
  try {
    job.abort();
  } finally {
    delete tiledImage._onTileLoad;
    job.tile.exists = true;
  }
}

/** Tiles that are not drawn are dropped, and load with the new view if they are needed again. */
function repaintOnScreen(tiledImage: TiledImage): void {
  const { tileCache } = tiledImage.viewer;
  const drawn = new Set(tiledImage.getTilesToDraw().map(({ tile }) => tile));
  for (const tile of tileCache.getLoadedTilesFor(tiledImage))
    if (!drawn.has(tile)) tileCache.unloadTile(tile, true);
  tiledImage._needsUpdate = true;
  tiledImage.requestInvalidate(true);
}

/** Answers the jobs of every tiled image that shows one source. */
class Loader {
  readonly #image: Image;
  /** Coarsest first, as OpenSeadragon counts. */
  readonly #grids: Grid[];
  readonly #jobs = new Map<Job, AbortController>();
  readonly #tiledImages = new Set<TiledImage>();
  /** Whose pixels each tile was loaded with. Invalidating a tile starts again from those. */
  readonly #loadedWith = new WeakMap<Tile, Painter>();
  /** OpenSeadragon gives these up for good, but another view may work. */
  readonly #failed = new Set<Tile>();
  #painter: Painter;
  #repaints = new AbortController();
  #hasOlderViewer = false;

  constructor(image: Image, grids: Grid[], view: View | undefined) {
    this.#image = image;
    this.#grids = grids;
    this.#painter = new Painter(image, view);
  }

  start(job: Job): void {
    const older = job.tile.tiledImage ? undefined : (job as unknown as OlderJob);
    if (older) this.#hasOlderViewer = true;
    else this.#watch(job.tile.tiledImage);
    // The dataset has time limits of its own, and a tile waits for as long as the network is away.
    clearTimeout(job.jobId);
    this.stop(job);
    const controller = new AbortController();
    this.#jobs.set(job, controller);
    const painter = this.#painter;
    const isCurrent = (): boolean => !controller.signal.aborted && this.#jobs.delete(job);
    this.#paint(job.tile, controller.signal).then(
      (bitmap) => {
        if (!isCurrent()) return bitmap.close();
        this.#loadedWith.set(job.tile, painter);
        if (older) older.finish(bitmap, null);
        else job.finish(bitmap, null, "imageBitmap");
      },
      (error: Error) => {
        if (!isCurrent()) return;
        this.#failed.add(job.tile);
        if (older) older.finish(null, null, error.message);
        else job.fail(error.message, null);
      },
    );
  }

  stop(job: Job): void {
    this.#jobs.get(job)?.abort();
    this.#jobs.delete(job);
  }

  setView(view: View | undefined): void {
    if (this.#hasOlderViewer) {
      throw new DeeptileError(
        "unsupported",
        "setView needs OpenSeadragon 6; in older ones, open a new source",
      );
    }
    this.#painter = new Painter(this.#image, view);
    this.#repaints.abort();
    this.#repaints = new AbortController();
    for (const job of [...this.#jobs.keys()]) this.start(job);
    for (const tile of this.#failed) tile.exists = true;
    this.#failed.clear();
    for (const tiledImage of this.#tiledImages) repaintOnScreen(tiledImage);
  }

  /** The source has left the viewer. */
  leave(viewer: Viewer): void {
    for (const job of [...this.#jobs.keys()]) if (job.tile.tiledImage?.viewer === viewer) cancel(job);
    for (const tiledImage of this.#tiledImages)
      if (tiledImage.viewer === viewer) this.#tiledImages.delete(tiledImage);
    viewer.removeHandler("viewport-change", this.#cancelOffScreen);
    viewer.removeHandler("tile-invalidated", this.#repaint);
    Lookahead.of(this.#image).rest();
  }

  #watch(tiledImage: TiledImage): void {
    const { viewer } = tiledImage;
    if (![...this.#tiledImages].some((known) => known.viewer === viewer)) {
      viewer.addHandler("viewport-change", this.#cancelOffScreen);
      viewer.addHandler("tile-invalidated", this.#repaint);
    }
    this.#tiledImages.add(tiledImage);
  }

  #paint(tile: Tile, signal: AbortSignal): Promise<ImageBitmap> {
    const { tiledImage } = tile;
    // Nothing would tell when to stop trying.
    if (!tiledImage) return this.#paintOnce(tile, signal);
    return persist(
      () => this.#paintOnce(tile, signal),
      signal,
      (error) => report(tiledImage, tile, error),
    );
  }

  #paintOnce({ level, x, y }: Tile, signal: AbortSignal): Promise<ImageBitmap> {
    return this.#painter.paint({ grid: this.#grids[level] as Grid, column: x, row: y, signal });
  }

  readonly #cancelOffScreen = (): void => {
    for (const job of [...this.#jobs.keys()]) {
      const area = job.tile.tiledImage.getDrawArea() || undefined;
      if (!area?.intersection(job.tile.bounds)) cancel(job);
    }
  };

  /** A tile that cannot be repainted goes blank, and not back to another view's pixels, until it can. */
  readonly #repaint = async ({ tile, tiledImage, setData }: Invalidation): Promise<void> => {
    const loadedWith = this.#loadedWith.get(tile);
    if (!loadedWith || loadedWith === this.#painter) return;
    const { signal } = this.#repaints;
    const bitmap = await this.#paintOnce(tile, signal).catch(() => undefined);
    if (signal.aborted) return bitmap?.close();
    await setData(bitmap ?? (await createImageBitmap(new ImageData(1, 1))), "imageBitmap");
    if (bitmap) return;
    this.#paint(tile, signal).then(
      (recovered) => {
        recovered.close();
        tiledImage.requestInvalidate(true);
      },
      () => {},
    );
  };
}

function report(tiledImage: TiledImage, tile: Tile, error: Error): void {
  tiledImage.viewer.raiseEvent("deeptile-error", { tile, tiledImage, error });
}

/** Whether OpenSeadragon made this source of ours its own, and can only load tiles from their addresses. */
function isOfTooOldViewer(source: object | undefined): boolean {
  const inherited = Object.getPrototypeOf(source ?? {});
  return Boolean(inherited?.getTileBounds) && !inherited.downloadTileStart;
}

/** A tile source for OpenSeadragon 5 and newer. Image coordinates are level-0 pixels. */
export function tileSource(image: Image, view?: View): ImageTileSource {
  const grids = zoomGrids(image).reverse();
  const gridOf = (level: number): Grid => grids[Math.max(0, Math.min(level, grids.length - 1))] as Grid;
  const loader = new Loader(image, grids, view);
  const { width, height } = frameOf(image);
  const name = `deeptile-${sourceCount++}`;
  // OpenSeadragon copies these members into a TileSource of its own.
  const source = {
    width,
    height,
    tileWidth: gridOf(0).tileWidth,
    tileHeight: gridOf(0).tileHeight,
    minLevel: 0,
    maxLevel: grids.length - 1,
    getLevelScale: (level: number): number => 1 / coarseness(gridOf(level)),
    getTileWidth: (level: number): number => gridOf(level).tileWidth,
    getTileHeight: (level: number): number => gridOf(level).tileHeight,
    getTileUrl(this: object | undefined, level: number, x: number, y: number): string {
      return isOfTooOldViewer(this) ? TOO_OLD_URL : `${name}/${level}/${x}_${y}`;
    },
    hasTransparency: (): boolean => image.isLabels || image.samples > 3,
    downloadTileStart: (job: Job): void => loader.start(job),
    downloadTileAbort: (job: Job): void => loader.stop(job),
    destroy: (viewer: Viewer): void => loader.leave(viewer),
    setView: (next?: View): void => loader.setView(next),
  };
  return source;
}
