/** The stored values under a map's tile, in the form in which they go to the GPU. */
import type { Parts } from "../../image/parts.js";
import { ARRAY_TYPES } from "../../image/raster.js";
import type { Box, Image } from "../../types/api.js";
import type { RasterWithHoles } from "../../worker/protocol.js";
import type { Layer } from "../../worker/render.js";
import { coarseness, planeFor, type StoredPlane, sourceFor, storedGrids } from "../grid.js";
import type { PaintRequest } from "../painter.js";
import { WHITE } from "./look.js";
import { isNarrow, type Style } from "./style.js";

/** Where a pyramid lacks a level, the GPU reduces a finer one by up to this factor, if all of that is this small. */
const MAX_REDUCTION = 4;
const MAX_REDUCED_BYTES = 128 * 2 ** 20;

/** Where a tile's samples come from. */
export interface Footprint {
  plane: StoredPlane;
  box: Box;
  /** Stored pixels for each of the tile's, along each side. */
  reduction: number;
  channels: number[];
  alphaChannel: number | undefined;
}

export interface ChannelSamples {
  /** Row by row. With `hasCoverage` as many bytes again follow, in which each pixel starts with its opacity. */
  bytes: Uint8Array;
  hasCoverage: boolean;
}

/** Wider types travel as floats. */
export function sampleBytes({ dtype }: Image): number {
  return Math.min(ARRAY_TYPES[dtype].BYTES_PER_ELEMENT, 4);
}

/** `undefined` for a tile whose pixels are not whole squares of stored ones. */
export function footprintOf(
  image: Image,
  style: Style,
  { grid, column, row }: Omit<PaintRequest, "signal">,
): Footprint | undefined {
  const stored = sourceFor(storedGrids(image), coarseness(grid));
  const reduction = coarseness(grid) / coarseness(stored);
  const channels = [...new Set(style.layers.map(({ channel }) => channel))];
  const levelBytes = stored.width * stored.height * channels.length * image.samples * sampleBytes(image);
  const isAffordable = reduction === 1 || (reduction <= MAX_REDUCTION && levelBytes <= MAX_REDUCED_BYTES);
  const [x, y] = [column * grid.tileWidth * reduction, row * grid.tileHeight * reduction];
  const width = Math.min(grid.tileWidth * reduction, stored.width - x);
  const height = Math.min(grid.tileHeight * reduction, stored.height - y);
  const plane = planeFor(image, stored.level, { z: style.z, t: style.t });
  const isAligned = Number.isInteger(reduction) && stored.scale.x === stored.scale.y;
  if (!plane || !isAligned || !isAffordable || width <= 0 || height <= 0) return undefined;
  return { plane, box: { x, y, width, height }, reduction, channels, alphaChannel: style.alphaChannel };
}

/** Whether the samples of `held` are enough to draw `needed`, which is of the same tile. */
export function serves(held: Footprint, needed: Footprint): boolean {
  return (
    held.plane.z === needed.plane.z &&
    held.plane.t === needed.plane.t &&
    held.alphaChannel === needed.alphaChannel &&
    needed.channels.every((channel) => held.channels.includes(channel))
  );
}

/** `undefined` if floats would change a value. */
function bytesOf(image: Image, { data }: RasterWithHoles): Uint8Array | undefined {
  if (isNarrow(image)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  const values = data as Float64Array;
  const floats = new Float32Array(values);
  return floats.every((value, i) => Object.is(value, values[i])) ? new Uint8Array(floats.buffer) : undefined;
}

/** One for each of the footprint's channels, or `undefined` if the GPU cannot hold their values. */
export async function readSamples(
  image: Image,
  parts: Parts,
  { look }: Style,
  { plane, box, channels, alphaChannel }: Footprint,
  signal: AbortSignal,
): Promise<ChannelSamples[] | undefined> {
  const { level, z, t } = plane;
  const read = (c: number): Promise<RasterWithHoles> => parts.read({ level, z, c, t }, box, signal);
  const [alpha, rasters] = await Promise.all([
    alphaChannel === undefined ? undefined : read(alphaChannel),
    Promise.all(channels.map(read)),
  ]);
  const prepare = async (raster: RasterWithHoles): Promise<ChannelSamples | undefined> => {
    const values = bytesOf(image, raster);
    if (!values) return undefined;
    const opaque = { bytes: values, hasCoverage: false };
    if (!look.hasAlpha && raster.holes.length === 0 && !raster.mask && !raster.noData) return opaque;
    // Which pixels count as absent, and what alpha means, is the core's to say. No window changes that.
    const layer: Layer = { index: 0, raster, window: [0, 1], gamma: 1, color: WHITE, colormap: undefined };
    const rgba = await parts.render(layer, alpha, signal);
    let firstClear = 3;
    while (rgba[firstClear] === 255) firstClear += 4;
    if (firstClear > rgba.length) return opaque;
    const bytes = new Uint8Array(2 * values.length);
    bytes.set(values);
    const pixelBytes = image.samples * sampleBytes(image);
    for (let from = 3, to = values.length; from < rgba.length; from += 4, to += pixelBytes)
      bytes[to] = rgba[from] as number;
    return { bytes, hasCoverage: true };
  };
  const samples = await Promise.all(rasters.map(prepare));
  return samples.every((each) => each !== undefined) ? samples : undefined;
}
