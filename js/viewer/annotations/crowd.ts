// Shapes that are too many to draw in a frame become tiles, drawn a slice at a time. Panning then moves pictures.
import TileLayer from "ol/layer/Tile.js";
import ImageTileSource from "ol/source/ImageTile.js";
import TileGrid from "ol/tilegrid/TileGrid.js";
import type { ImageMap } from "../map/image-map.js";
import { context2d, element } from "../ui/dom.js";
import { type Box, overlap, partsOf, pathsOf } from "./geometry.js";
import type { Shape } from "./shape.js";
import { isSameList } from "./sheet.js";
import type { Position } from "./types.js";

/** All in CSS pixels. */
const TILE_SIZE = 256;
const LINE_WIDTH = 1.5;
const POINT_RADIUS = 2.5;
/** A shape smaller than this is a speck. */
const SPECK_SIZE = 3;
const NUCLEUS_FROM_SIZE = 12;

const FINEST_RESOLUTION = 1 / 64;
const SLICE_MS = 5;
const WORK_BETWEEN_CLOCKS = 1500;

/** Draws one tile's shapes. */
class Pen {
  readonly context: CanvasRenderingContext2D;
  readonly #box: Box;
  readonly #scale: number;
  #color = "";

  constructor(box: Box) {
    const size = Math.round(TILE_SIZE * Math.min(devicePixelRatio, 2));
    const canvas = element("canvas", { width: size, height: size });
    // The first call settles the options. Strokes on a GPU canvas would be left for the frame that shows them.
    canvas.getContext("2d", { willReadFrequently: true });
    this.context = context2d(canvas);
    this.context.scale(size / TILE_SIZE, size / TILE_SIZE);
    this.context.lineJoin = "bevel";
    this.#box = box;
    this.#scale = TILE_SIZE / (box[2] - box[0]);
  }

  /** Gives a rough count of the work done. */
  draw({ box, color, feature, pointCount }: Shape): number {
    const { context } = this;
    if (color !== this.#color) context.strokeStyle = context.fillStyle = this.#color = color;
    const size = Math.max(box[2] - box[0], box[3] - box[1]) * this.#scale;
    if (size > 0 && size < SPECK_SIZE) {
      const side = Math.max(size * 0.75, 1);
      context.fillRect(this.#x(box[0]), this.#y(box[1]), side, side);
      return 1;
    }
    const { points, lines, polygons } = partsOf(feature.geometry);
    const nucleus = size >= NUCLEUS_FROM_SIZE ? pathsOf(feature.nucleusGeometry) : [];
    context.lineWidth = size < NUCLEUS_FROM_SIZE ? 1 : LINE_WIDTH;
    context.beginPath();
    for (const paths of [lines, ...polygons, nucleus]) for (const path of paths) this.#trace(path);
    context.stroke();
    for (const [x, y] of points) {
      context.beginPath();
      context.arc(this.#x(x), this.#y(y), POINT_RADIUS, 0, 2 * Math.PI);
      context.fill();
    }
    return 10 + pointCount;
  }

  /** Browsers put off drawing until the pixels are needed. */
  flush(): void {
    this.context.getImageData(0, 0, 1, 1);
  }

  /** Skips the positions that lie within a pixel of the one before. */
  #trace(path: Position[]): void {
    let [lastX, lastY] = [0, 0];
    for (let index = 0; index < path.length; index++) {
      const position = path[index] as Position;
      const [x, y] = [this.#x(position[0]), this.#y(position[1])];
      if (index === 0) this.context.moveTo(x, y);
      else if (index < path.length - 1 && Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5) continue;
      else this.context.lineTo(x, y);
      [lastX, lastY] = [x, y];
    }
  }

  #x(x: number): number {
    return (x - this.#box[0]) * this.#scale;
  }

  #y(y: number): number {
    return (y - this.#box[1]) * this.#scale;
  }
}

function gridOf({ width, height }: { width: number; height: number }): TileGrid {
  const coarsest = 2 ** Math.ceil(Math.log2(Math.max(width, height, TILE_SIZE) / TILE_SIZE));
  const length = Math.log2(coarsest / FINEST_RESOLUTION) + 1;
  const resolutions = Array.from({ length }, (_, level) => coarsest / 2 ** level);
  return new TileGrid({ extent: [0, -height, width, 0], resolutions, tileSize: TILE_SIZE });
}

class CrowdSource extends ImageTileSource {
  #shapes: readonly Shape[] = [];
  #revision = 0;
  #queue: Promise<unknown> = Promise.resolve();
  #sliceEnd = 0;
  readonly #grid: TileGrid;
  readonly #lifetime: AbortSignal;
  readonly #nothing = element("canvas", { width: 1, height: 1 });

  constructor({ map, scene }: ImageMap) {
    const tileGrid = gridOf(scene.image);
    super({ tileGrid, projection: map.getView().getProjection(), transition: 0, wrapX: false });
    this.#grid = tileGrid;
    this.#lifetime = scene.signal;
    this.setLoader((z, x, y, { signal }) => {
      const revision = this.#revision;
      const tile = this.#queue.then(() => this.#draw([z, x, y], revision, signal));
      this.#queue = tile.catch(() => {});
      return tile;
    });
    this.setState("ready");
  }

  /** The old tiles stay until the new ones are there. */
  show(shapes: readonly Shape[]): void {
    if (isSameList(shapes, this.#shapes)) return;
    this.#shapes = shapes;
    this.setKey(String(++this.#revision));
  }

  async #draw(tile: number[], revision: number, signal: AbortSignal | undefined): Promise<HTMLCanvasElement> {
    const [left = 0, south = 0, right = 0, north = 0] = this.#grid.getTileCoordExtent(tile);
    const margin = ((right - left) / TILE_SIZE) * SPECK_SIZE;
    const reach: Box = [left - margin, -north - margin, right + margin, -south + margin];
    const isWanted = (): boolean =>
      revision === this.#revision && !signal?.aborted && !this.#lifetime.aborted;
    const shapes = isWanted() ? this.#shapes.filter(({ box }) => overlap(box, reach)) : [];
    await this.#share();
    if (shapes.length === 0) return this.#nothing;
    const pen = new Pen([left, -north, right, -south]);
    let work = 0;
    for (const shape of shapes) {
      work += pen.draw(shape);
      if (work < WORK_BETWEEN_CLOCKS) continue;
      work = 0;
      pen.flush();
      await this.#share();
      if (!isWanted()) break;
    }
    pen.flush();
    return pen.context.canvas;
  }

  /** Lets input and frames through once a slice is used up. */
  async #share(): Promise<void> {
    if (performance.now() < this.#sliceEnd) return;
    await new Promise((resolve) => setTimeout(resolve));
    this.#sliceEnd = performance.now() + SLICE_MS;
  }
}

export class CrowdLayer extends TileLayer<CrowdSource> {
  constructor(imageMap: ImageMap, zIndex: number) {
    super({ source: new CrowdSource(imageMap), zIndex, className: "crowd", visible: false });
  }

  show(shapes: readonly Shape[]): void {
    this.getSource()?.show(shapes);
    this.setVisible(shapes.length > 0);
  }
}
