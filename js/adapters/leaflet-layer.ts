import type * as Leaflet from "leaflet";
import type { Image, Level, View } from "../types/api.js";
import { frameOf, type Grid, halvingGrids, screenDensity, tileSizeFor } from "./grid.js";
import { Lookahead } from "./lookahead.js";
import { Painter } from "./painter.js";
import { persist } from "./retry.js";
import { requireVersion } from "./versions.js";

/** Leaflet's own, less those that follow from the image. */
export type LayerOptions = Omit<
  Leaflet.GridLayerOptions,
  "tileSize" | "bounds" | "noWrap" | "minNativeZoom" | "maxNativeZoom"
>;

export interface ImageTileLayer extends Leaflet.GridLayer {
  /** Changes plane or channels. The old tiles stay until the new ones are there. */
  setView(view?: View): this;
  getBounds(): Leaflet.LatLngBounds;
}

/** The deepest zoom shows one image pixel 32 large. */
const MAX_ZOOM = 5;
/** Zoom levels past the one that fits the image in a tile. */
const EXTRA_ZOOM_OUT = 2;

interface Tile {
  canvas: HTMLCanvasElement;
  coords: Leaflet.Coords;
  grid: Grid;
  done: Leaflet.DoneCallback;
  hasLoaded: boolean;
  /** Whose pixels it shows, is getting or has failed for good to get. */
  painter?: Painter;
  controller?: AbortController;
}

/** Keeps the tiles that are on screen painted with the current view, and spends nothing on the others. */
class TileSet {
  readonly #tiles = new Map<HTMLElement, Tile>();
  #painter: Painter;

  constructor(painter: Painter) {
    this.#painter = painter;
  }

  add(tile: Tile): void {
    this.#tiles.set(tile.canvas, tile);
    void this.#paint(tile);
  }

  remove(canvas: HTMLElement): void {
    this.#tiles.get(canvas)?.controller?.abort();
    this.#tiles.delete(canvas);
  }

  update(isOnScreen: (tile: Tile) => boolean, painter = this.#painter): void {
    this.#painter = painter;
    for (const tile of [...this.#tiles.values()]) {
      if (isOnScreen(tile)) {
        if (tile.painter !== painter) void this.#paint(tile);
      } else if (tile.controller || (tile.painter && tile.painter !== painter)) {
        tile.controller?.abort();
        tile.controller = tile.painter = undefined;
        show(tile, undefined);
      }
    }
  }

  async #paint(tile: Tile): Promise<void> {
    const painter = this.#painter;
    tile.painter = painter;
    tile.controller?.abort();
    tile.controller = new AbortController();
    const { signal } = tile.controller;
    const attempt = (): Promise<ImageBitmap> =>
      painter.paint({ grid: tile.grid, column: tile.coords.x, row: tile.coords.y, signal });
    const bitmap = await persist(attempt, signal, (error) => show(tile, undefined, error)).catch(
      () => undefined,
    );
    if (!signal.aborted) {
      tile.controller = undefined;
      if (bitmap) show(tile, bitmap);
    }
    bitmap?.close();
  }
}

/** Replaces the tile's pixels, if with nothing, and tells Leaflet what it does not know yet. */
function show(tile: Tile, bitmap: ImageBitmap | undefined, error?: Error): void {
  const { canvas } = tile;
  const context = canvas.getContext("2d");
  context?.clearRect(0, 0, canvas.width, canvas.height);
  if (bitmap) context?.drawImage(bitmap, 0, 0);
  // Leaflet fades a tile in whenever it is told that the tile has loaded.
  if (error || !tile.hasLoaded) tile.done(error, canvas);
  tile.hasLoaded = !error;
}

/** Leaflet is passed in because it cannot be imported on a server. */
export function createLayer(
  L: typeof Leaflet,
  image: Image,
  view: View | undefined,
  options: LayerOptions | undefined,
): ImageTileLayer {
  requireVersion("Leaflet", "1.9", L.version);
  const { width, height } = frameOf(image);
  const bounds = (): Leaflet.LatLngBounds => new L.LatLngBounds([-height, 0], [0, width]);
  const [tileWidth, tileHeight] = tileSizeFor(image.levels[0] as Level);
  const grids = halvingGrids(image, tileWidth, tileHeight);
  const density = screenDensity();
  const tileSize = new L.Point(tileWidth / density, tileHeight / density);
  const maxNativeZoom = density === 2 ? -1 : 0;
  const minNativeZoom = maxNativeZoom - (grids.length - 1);
  const tiles = new TileSet(new Painter(image, view));

  function isOnScreen(map: Leaflet.Map, { coords }: Tile): boolean {
    const zoom = Math.max(minNativeZoom, Math.min(maxNativeZoom, Math.round(map.getZoom())));
    const corner = coords.scaleBy(tileSize);
    const area = new L.LatLngBounds(
      map.unproject(corner, coords.z),
      map.unproject(corner.add(tileSize), coords.z),
    );
    return coords.z === zoom && area.intersects(map.getBounds());
  }

  class Layer extends L.GridLayer implements ImageTileLayer {
    getBounds = bounds;

    setView(next?: View): this {
      tiles.update((tile) => isOnScreen(this._map, tile), new Painter(image, next));
      return this;
    }

    override getEvents(): Record<string, Leaflet.LeafletEventHandlerFn> {
      const inherited = super.getEvents?.() ?? {};
      const updating =
        (type: string): Leaflet.LeafletEventHandlerFn =>
        (event) => {
          inherited[type]?.call(this, event);
          tiles.update((tile) => isOnScreen(this._map, tile));
        };
      return { ...inherited, move: updating("move"), moveend: updating("moveend") };
    }

    protected override createTile(coords: Leaflet.Coords, done: Leaflet.DoneCallback): HTMLElement {
      const canvas = Object.assign(document.createElement("canvas"), {
        width: tileWidth,
        height: tileHeight,
      });
      // At a fractional zoom, neighbours share a row of screen pixels. Added up, their parts leave no seam.
      canvas.style.mixBlendMode = "plus-lighter";
      if (image.isLabels) canvas.style.imageRendering = "pixelated";
      tiles.add({ canvas, coords, grid: grids[maxNativeZoom - coords.z] as Grid, done, hasLoaded: false });
      return canvas;
    }
  }

  const layer = new Layer({
    ...options,
    minZoom: options?.minZoom ?? minNativeZoom - EXTRA_ZOOM_OUT,
    maxZoom: options?.maxZoom ?? MAX_ZOOM,
    tileSize,
    bounds: bounds(),
    noWrap: true,
    minNativeZoom,
    maxNativeZoom,
  });
  return layer
    .on("tileunload", (event) => tiles.remove(event.tile))
    .on("remove", () => Lookahead.of(image).rest());
}
