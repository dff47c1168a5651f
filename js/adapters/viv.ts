import { inLanes } from "../base/lanes.js";
import { ARRAY_TYPES } from "../image/raster.js";
import type { Dtype, Image, Level, TypedArray } from "../types/api.js";
import {
  frameOf,
  type Grid,
  halvingGrids,
  planeFor,
  type StoredGrid,
  sourceFor,
  spanOf,
  storedGrids,
  tileSizeFor,
  tilesIn,
} from "./grid.js";
import { persist } from "./retry.js";

/** Viv has no 64-bit integers. As doubles they are exact up to 2^53. */
const VIV_DTYPES = {
  uint8: "Uint8",
  int8: "Int8",
  uint16: "Uint16",
  int16: "Int16",
  uint32: "Uint32",
  int32: "Int32",
  uint64: "Float64",
  int64: "Float64",
  float32: "Float32",
  float64: "Float64",
} as const satisfies Record<Dtype, string>;

/** What Viv's layers expect a cancelled read to throw. */
const VIV_ABORTED = "__vivSignalAborted";
const PHOTOMETRIC_RGB = 2;
/** Stored tiles under way for one tile of a level that the file lacks. */
const LANES = 4;

export interface Selection {
  t?: number;
  c?: number;
  z?: number;
}

export interface PixelData {
  data: InstanceType<(typeof globalThis)[`${PixelSource["dtype"]}Array`]>;
  width: number;
  height: number;
}

/** One level, as Viv's `PixelSource`. */
export interface PixelSource {
  shape: number[];
  labels: ["t", "c", "z", "y", "x"] | ["t", "c", "z", "y", "x", "_c"];
  dtype: (typeof VIV_DTYPES)[Dtype];
  tileSize: number;
  meta: {
    physicalSizes?: Record<string, { size: number; unit: string }>;
    photometricInterpretation?: number;
  };
  getTile(at: { x: number; y: number; selection: Selection; signal?: AbortSignal }): Promise<PixelData>;
  getRaster(at: { selection: Selection; signal?: AbortSignal }): Promise<PixelData>;
  onTileError(error: Error): void;
}

interface Reading {
  image: Image;
  stored: StoredGrid;
  grid: Grid;
  /** In the grid's pixels. */
  box: { x: number; y: number; width: number; height: number };
  selection: Selection;
  signal: AbortSignal | undefined;
}

/** For each of `count` pixels from `first` on, the stored pixel under its centre, or -1. */
function nearestPixels(
  { image, stored, grid }: Reading,
  axis: "x" | "y",
  first: number,
  count: number,
): number[] {
  const side = axis === "x" ? "width" : "height";
  const { offset, end } = spanOf(image, axis);
  // The grid's last pixel may overhang the frame.
  const lastCentre = frameOf(image)[side] - 0.5;
  return Array.from({ length: count }, (_, index) => {
    const centre = Math.min((first + index + 0.5) * grid.scale[axis], lastCentre);
    if (centre < offset || centre >= end) return -1;
    return Math.min(stored[side] - 1, Math.floor((centre - offset) / stored.scale[axis]));
  });
}

/** Viv needs levels that halve. Those that the file lacks take the nearest values of a finer one, tile by tile. */
async function resample(reading: Reading): Promise<TypedArray> {
  const { image, stored, box, selection, signal } = reading;
  const { samples } = image;
  const ArrayType = ARRAY_TYPES[image.dtype];
  const data = new ArrayType(new ArrayBuffer(box.width * box.height * samples * ArrayType.BYTES_PER_ELEMENT));
  const plane = planeFor(image, stored.level, selection);
  if (!plane) return data;
  const [xs, ys] = [
    nearestPixels(reading, "x", box.x, box.width),
    nearestPixels(reading, "y", box.y, box.height),
  ];
  const within = (pixels: number[], start: number, size: number): [number, number][] =>
    [...pixels.entries()].filter(([, pixel]) => pixel >= start && pixel < start + size);
  const least = (pixels: number[]): number => pixels.find((pixel) => pixel >= 0) ?? 0;
  const past = (pixels: number[]): number => (pixels.findLast((pixel) => pixel >= 0) ?? -1) + 1;
  const tiles = tilesIn(stored, { x: least(xs), y: least(ys) }, { x: past(xs), y: past(ys) });

  await inLanes(tiles, LANES, async (index) => {
    const [left, top] = [index.column * stored.tileWidth, index.row * stored.tileHeight];
    const [columns, rows] = [within(xs, left, stored.tileWidth), within(ys, top, stored.tileHeight)];
    if (columns.length === 0 || rows.length === 0) return;
    const tile = await image.readRegion({
      ...plane,
      c: selection.c,
      signal,
      x: left,
      y: top,
      width: Math.min(stored.tileWidth, stored.width - left),
      height: Math.min(stored.tileHeight, stored.height - top),
    });
    for (const [row, y] of rows) {
      for (const [column, x] of columns) {
        const [from, to] = [
          ((y - top) * tile.width + x - left) * samples,
          (row * box.width + column) * samples,
        ];
        for (let sample = 0; sample < samples; sample++)
          data[to + sample] = tile.data[from + sample] as never;
      }
    }
  });
  return data;
}

function isStoredLevel(grid: Grid, stored: Grid): boolean {
  return (
    grid.scale.x === stored.scale.x && grid.scale.y === stored.scale.y && !stored.corner.x && !stored.corner.y
  );
}

async function readOnce(reading: Reading): Promise<TypedArray> {
  const { image, stored, grid, box, selection, signal } = reading;
  const isInside = box.x + box.width <= stored.width && box.y + box.height <= stored.height;
  const plane = planeFor(image, stored.level, selection);
  if (!plane || !isStoredLevel(grid, stored) || !isInside) return resample(reading);
  return (await image.readRegion({ ...plane, c: selection.c, ...box, signal })).data;
}

async function read(reading: Reading): Promise<PixelData> {
  const { box, signal } = reading;
  try {
    // deck.gl never asks again for a tile that failed, so a read that can be cancelled waits for the network.
    const values = await (signal
      ? persist(() => readOnce(reading), signal, console.error)
      : readOnce(reading));
    const isWide = values instanceof BigInt64Array || values instanceof BigUint64Array;
    const data = isWide ? Float64Array.from(values as BigInt64Array, Number) : (values as PixelData["data"]);
    return { data, width: box.width, height: box.height };
  } catch (error) {
    throw signal?.aborted ? VIV_ABORTED : error;
  }
}

/**
 * Viv takes any colour picture for 8-bit RGB, but it may be CMYK, Lab or deeper, or have a profile.
 * So it gets such a picture as a person should see it.
 */
function asRendered(image: Image): Image {
  const readRegion: Image["readRegion"] = async ({ c = 0, ...at }) => {
    const raster = await image.renderRegion({ ...at, channels: [{ index: c }] });
    return { ...raster, data: new Uint8Array(raster.data.buffer) };
  };
  return { ...image, dtype: "uint8", samples: 4, readRegion };
}

/** The pixel sources that Viv's `MultiscaleImageLayer` takes as its `loader`, in levels that halve. */
export function pixelSources(original: Image): PixelSource[] {
  const image = original.samples > 1 ? asRendered(original) : original;
  const [tileWidth, tileHeight] = tileSizeFor(image.levels[0] as Level);
  const tileSize = Math.max(tileWidth, tileHeight);
  const levels = storedGrids(image);
  const isColor = image.samples > 1;
  const frame = frameOf(image);
  const physicalSizes = Object.entries(frame.pixelSize ?? {}).map(([axis, size]) => [
    axis,
    { size, unit: "µm" },
  ]);
  const meta = {
    ...(frame.pixelSize && { physicalSizes: Object.fromEntries(physicalSizes) }),
    ...(isColor && { photometricInterpretation: PHOTOMETRIC_RGB }),
  };

  return halvingGrids(image, tileSize, tileSize).map((grid) => {
    const stored = sourceFor(levels, grid.scale.x);
    const { width, height } = grid;
    const readBox = (box: Reading["box"], selection: Selection, signal?: AbortSignal): Promise<PixelData> =>
      read({ image, stored, grid, box, selection, signal });
    return {
      shape: [
        image.sizeT === 1 ? frame.sizeT : image.sizeT,
        image.channels.length,
        frame.sizeZ,
        height,
        width,
        ...(isColor ? [image.samples] : []),
      ],
      labels: isColor ? ["t", "c", "z", "y", "x", "_c"] : ["t", "c", "z", "y", "x"],
      dtype: VIV_DTYPES[image.dtype],
      tileSize,
      meta,
      getRaster: ({ selection, signal }) => readBox({ x: 0, y: 0, width, height }, selection, signal),
      getTile: ({ x: column, y: row, selection, signal }) => {
        const [x, y] = [column * tileSize, row * tileSize];
        const box = { x, y, width: Math.min(tileSize, width - x), height: Math.min(tileSize, height - y) };
        return readBox(box, selection, signal);
      },
      // Each failure has been logged as it happened.
      onTileError: () => {},
    };
  });
}
