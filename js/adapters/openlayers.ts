import DataTile from "ol/DataTile.js";
import BaseEvent from "ol/events/Event.js";
import type { EventsKey } from "ol/events.js";
import type WebGLTileLayer from "ol/layer/WebGLTile.js";
import type { OnSignature } from "ol/Observable.js";
import Projection from "ol/proj/Projection.js";
import DataTileSource from "ol/source/DataTile.js";
import { TileSourceEvent } from "ol/source/Tile.js";
import TileState from "ol/TileState.js";
import TileGrid from "ol/tilegrid/TileGrid.js";
import { VERSION } from "ol/util.js";
import type { ViewOptions } from "ol/View.js";
import type { Image, View } from "../types/api.js";
import { GpuLayer } from "./gpu/layer.js";
import type { PaintedTile } from "./gpu/tile.js";
import { coarseness, frameOf, type Grid, screenDensity, zoomGrids } from "./grid.js";
import { Lookahead } from "./lookahead.js";
import { Painter } from "./painter.js";
import { persist } from "./retry.js";
import { requireVersion } from "./versions.js";

type OnError<Return> = OnSignature<"error", BaseEvent & { error: Error }, Return>;

/** Its `error` event carries a tile's failure as `event.error`. */
export interface ImageTileSource extends DataTileSource {
  on: OnError<EventsKey> & DataTileSource["on"];
  once: OnError<EventsKey> & DataTileSource["once"];
  un: OnError<void> & DataTileSource["un"];
  /** Changes plane or channels. The old tiles stay until the new ones are there. */
  setView(view?: View): void;
  /** Options for an `ol/View` that starts with the whole image. A map takes the promise itself as its `view`. */
  getView(): Promise<ViewOptions>;
}

/** A `WebGLTileLayer` that composites channels on the GPU. */
export interface ImageTileLayer extends WebGLTileLayer {
  /** Changes plane or channels. Another window, colour, gamma or colormap shows in the next frame. */
  setView(view?: View): void;
  getSource(): ImageTileSource;
}

/** The deepest zoom shows one image pixel this large. */
const LARGEST_PIXEL = 32;
/** A map that loads more tiles than this is at rest. */
const MOST_LOADS_IN_MOTION = 8;

/** What a tile needs of its source. */
interface Owner {
  /** The number of the frame being rendered, or of the last. */
  frame: number;
  isRendering: boolean;
  /** Whether a WebGL layer has taken the source. */
  feedsWebGL: boolean;
  /** The tiles that are loading, waiting to try again, or fetching their bytes ahead. */
  busy: Set<ImageTile>;
  /** Those that the last frame lacked. */
  lacking: Set<ImageTile>;
  report(type: string, tile: ImageTile, error?: Error): void;
}

/** A tile that can be cancelled and loaded anew, and that comes back by itself after a network failure. */
class ImageTile extends DataTile implements PaintedTile {
  /** The tile at the same place for the view before, which OpenLayers shows until this one has loaded. */
  older: WeakRef<ImageTile> | undefined;
  readonly place: PaintedTile["place"];
  paint: PaintedTile["paint"];
  fetchAhead: PaintedTile["fetchAhead"];
  readonly #owner: Owner;
  #controller: AbortController | undefined;
  #fetching: AbortController | undefined;
  #bitmap: ImageBitmap | undefined;
  #error: Error | undefined;
  #wantedIn: number | undefined;
  #cancelledIn = Number.NEGATIVE_INFINITY;
  #isKept = false;

  constructor(owner: Owner, tileCoord: number[], grid: Grid, painter: Painter) {
    const place = { grid, column: tileCoord[1] as number, row: tileCoord[2] as number };
    const paint = (signal: AbortSignal): Promise<ImageBitmap> =>
      painter[owner.feedsWebGL ? "paintStraight" : "paintPadded"]({ ...place, signal });
    const size = [grid.tileWidth, grid.tileHeight];
    super({ tileCoord, size, transition: 0, loader: () => paint(new AbortController().signal) });
    this.#owner = owner;
    this.paint = paint;
    this.fetchAhead = (signal): void => painter.fetchAhead({ ...place, signal });
    this.place = place;
  }

  /** OpenLayers does not tell a source what is on screen, but in each frame it asks those tiles for their keys. */
  override getKey(): string {
    if (this.#owner.isRendering) {
      this.#wantedIn = this.#owner.frame;
      if (this.state === TileState.IDLE) this.#owner.lacking.add(this);
      // Wanted again at once: the frame that lacked it was another map's, or no frame at all.
      this.#isKept ||= this.#owner.frame <= this.#cancelledIn + 2;
    }
    return super.getKey();
  }

  override getData(): ImageBitmap {
    return this.#bitmap as ImageBitmap;
  }

  override getError(): Error {
    return this.#error as Error;
  }

  override load(): void {
    if (this.#controller || this.state === TileState.LOADED) return;
    this.#controller = new AbortController();
    this.#owner.busy.add(this);
    void this.#load(this.#controller.signal);
    if (this.#owner.busy.size > MOST_LOADS_IN_MOTION) queueMicrotask(() => this.#fetchOthers());
  }

  /** The map loads a few tiles at a time. Fetched together, those of a screen share their requests. */
  #fetchOthers(): void {
    const { lacking, busy } = this.#owner;
    const others = [...lacking].filter((tile) => tile.state === TileState.IDLE && !busy.has(tile));
    const middle = (axis: "column" | "row"): number =>
      [...lacking].reduce((sum, { place }) => sum + place[axis], 0) / lacking.size;
    const [column, row] = [middle("column"), middle("row")];
    const distance = ({ place }: ImageTile): number => Math.hypot(place.column - column, place.row - row);
    lacking.clear();
    for (const tile of others.sort((a, b) => distance(a) - distance(b))) {
      busy.add(tile);
      tile.#fetching = new AbortController();
      tile.fetchAhead(tile.#fetching.signal);
    }
  }

  cancelIfOffScreen(): void {
    if (this.#wantedIn === undefined || this.#wantedIn === this.#owner.frame) return;
    if (this.#isKept && this.state === TileState.LOADING) return;
    this.#cancelledIn = this.#owner.frame;
    this.cancel();
  }

  cancel(): void {
    this.#stop();
    // The map frees a tile's place in its queue only on an outcome.
    if (this.state === TileState.LOADING) this.#enter(TileState.EMPTY, "tileloadend");
    this.state = TileState.IDLE;
  }

  override disposeInternal(): void {
    if (this.#owner.busy.has(this)) this.cancel();
    super.disposeInternal();
    this.#bitmap?.close();
  }

  async #load(signal: AbortSignal): Promise<void> {
    const attempt = (): Promise<ImageBitmap> => {
      this.#enter(TileState.LOADING, "tileloadstart");
      return this.paint(signal) as Promise<ImageBitmap>;
    };
    const bitmap = await persist(attempt, signal, (error) => this.#fail(error)).catch(() => undefined);
    if (signal.aborted) return bitmap?.close();
    this.#stop();
    this.#bitmap = bitmap;
    if (bitmap) this.#enter(TileState.LOADED, "tileloadend");
  }

  #fail(error: Error): void {
    this.#error = error;
    // An older view's pixels must not stand in for good.
    for (let tile = this.older?.deref(); tile; tile = tile.older?.deref()) tile.state = TileState.EMPTY;
    this.#enter(TileState.ERROR, "tileloaderror", error);
  }

  #stop(): void {
    this.#controller?.abort();
    this.#fetching?.abort();
    this.#controller = this.#fetching = undefined;
    this.#owner.busy.delete(this);
  }

  #enter(state: number, eventType: string, error?: Error): void {
    this.state = state;
    this.changed();
    this.#owner.report(eventType, this, error);
  }
}

class Source extends DataTileSource implements ImageTileSource {
  declare on: ImageTileSource["on"];
  declare once: ImageTileSource["once"];
  declare un: ImageTileSource["un"];
  onView: ((view: View | undefined) => void) | undefined;
  readonly #image: Image;
  /** Coarsest first, as OpenLayers counts. */
  readonly #grids: Grid[];
  readonly #latest = new Map<string, WeakRef<ImageTile>>();
  readonly #collected = new FinalizationRegistry<string>((place) => {
    if (!this.#latest.get(place)?.deref()) this.#latest.delete(place);
  });
  readonly #owner: Owner = {
    frame: 0,
    isRendering: false,
    feedsWebGL: false,
    busy: new Set(),
    lacking: new Set(),
    report: (type, tile, error) => {
      this.dispatchEvent(new TileSourceEvent(type, tile));
      if (error) this.dispatchEvent(Object.assign(new BaseEvent("error"), { error }));
    },
  };
  #painter: Painter;
  #viewCount = 0;

  constructor(image: Image, view: View | undefined) {
    const grids = zoomGrids(image).reverse();
    const { width, height } = frameOf(image);
    // OpenLayers picks a level by CSS pixels. Tiles that claim to be coarser than they are stay sharp.
    const density = screenDensity();
    const tileGrid = new TileGrid({
      extent: [0, -height, width, 0],
      origin: [0, 0],
      resolutions: grids.map((grid) => coarseness(grid) * density),
      tileSizes: grids.map((grid) => [grid.tileWidth / density, grid.tileHeight / density]),
    });
    // Without a projection of its own, the source takes the view's and is never reprojected.
    super({
      tileGrid,
      projection: null as never,
      interpolate: !image.isLabels,
      transition: 0,
      wrapX: false,
      key: "0",
    });
    this.setTileSizes(grids.map((grid) => [grid.tileWidth, grid.tileHeight]));
    this.#image = image;
    this.#grids = grids;
    this.#painter = new Painter(image, view);
    // OpenLayers does not tell a source how it is drawn, but only a WebGL layer asks for this, to write its shader.
    const { bandCount } = this;
    const get = (): number => {
      this.#owner.feedsWebGL = true;
      return bandCount;
    };
    Object.defineProperty(this, "bandCount", { get });
  }

  setView(view?: View): void {
    this.#painter = new Painter(this.#image, view);
    this.#cancelAll();
    this.setKey(String(++this.#viewCount));
    this.onView?.(view);
  }

  /** A layer that is disposed of leaves its tiles loading, and trying again. */
  protected override disposeInternal(): void {
    this.#cancelAll();
    Lookahead.of(this.#image).rest();
    super.disposeInternal();
  }

  #cancelAll(): void {
    this.#owner.lacking.clear();
    for (const tile of [...this.#owner.busy]) tile.cancel();
  }

  override getView(): Promise<ViewOptions> {
    const { width, height, pixelSize } = frameOf(this.#image);
    const extent = [0, -height, width, 0];
    const side = 2 ** Math.ceil(Math.log2(Math.max(width, height)));
    const projection = new Projection({
      code: "deeptile-pixels",
      units: "pixels",
      extent,
      metersPerUnit: pixelSize && pixelSize.x * 1e-6,
      getPointResolution: (resolution) => resolution * (pixelSize ? pixelSize.x * 1e-6 : 1),
    });
    const maxResolution = side / 64;
    return Promise.resolve({
      projection,
      extent,
      showFullExtent: true,
      center: [width / 2, -height / 2],
      // The extent limits this to what just shows the whole image.
      resolution: maxResolution,
      maxResolution,
      minResolution: Math.min(1 / LARGEST_PIXEL, side / 4096),
    });
  }

  override getTile(z: number, column: number, row: number): ImageTile | null {
    const grid = this.#grids[z];
    if (!grid || !this.getTileGrid()?.getFullTileRange(z)?.containsXY(column, row)) return null;
    const tile = new ImageTile(this.#owner, [z, column, row], grid, this.#painter);
    const place = tile.tileCoord.join();
    tile.key = this.getKey();
    tile.interpolate = this.getInterpolate();
    const older = this.#latest.get(place);
    tile.older = older?.deref()?.key === tile.key ? older?.deref()?.older : older;
    this.#latest.set(place, new WeakRef(tile));
    this.#collected.register(tile, place);
    return tile;
  }

  /** Both renderers call this as a frame begins, and are done before the next microtask. */
  override getTileGridForProjection(projection: Projection): TileGrid {
    const owner = this.#owner;
    if (!owner.isRendering) {
      owner.isRendering = true;
      owner.frame++;
      owner.lacking.clear();
      queueMicrotask(() => {
        owner.isRendering = false;
        for (const tile of [...owner.busy]) tile.cancelIfOffScreen();
      });
    }
    return super.getTileGridForProjection(projection);
  }
}

/**
 * A source for OpenLayers' `TileLayer` and `WebGLTileLayer`.
 * Map coordinates are level-0 pixels with y negated: the extent is `[0, -height, width, 0]`.
 */
export function tileSource(image: Image, view?: View): ImageTileSource {
  requireVersion("OpenLayers", "10.3", VERSION);
  return new Source(image, view);
}

/** A layer that composites on the GPU, and on the CPU where there is no WebGL. Its source is a `tileSource`. */
export function tileLayer(image: Image, view?: View): ImageTileLayer {
  return new GpuLayer(image, view, () => tileSource(image, view) as Source) as GpuLayer & ImageTileLayer;
}
