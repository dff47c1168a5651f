/** How the core shows an image, learnt by having it render a ramp. No colour model or colormap is known here. */
import type { Parts } from "../../image/parts.js";
import { ARRAY_TYPES } from "../../image/raster.js";
import type { Image } from "../../types/api.js";
import type { RasterWithHoles } from "../../worker/protocol.js";
import type { Layer } from "../../worker/render.js";

/** The build takes them from the core. */
declare const COLORMAP_NAMES: string[];

export const TABLE_ENTRIES = 256;
export const WHITE = 0xffffff;

export interface Look {
  /** Whether low values are the bright ones. */
  isReversed: boolean;
  /** Whether any pixel may be less than opaque for a reason other than its absence. */
  hasAlpha: boolean;
  /** RGBA of every colormap, by name, and of each channel's own lookup table, by the channel's index. */
  tables: Map<string | number, Uint8ClampedArray>;
}

/** `undefined` unless the samples are light as they stand: grey, or red, green and blue, with straight alpha. */
export async function lookOf(image: Image, parts: Parts): Promise<Look | undefined> {
  const { dtype, samples, isLabels, parent } = image;
  if (isLabels || parent || dtype.endsWith("int64") || samples === 2) return undefined;
  const { channels, alphaChannel } = await parts.defaults();
  const low = dtype === "int8" ? -TABLE_ENTRIES / 2 : 0;
  const rasterOf = (level: (pixel: number, sample: number) => number): RasterWithHoles => {
    const ArrayType = ARRAY_TYPES[dtype];
    const buffer = new ArrayBuffer(TABLE_ENTRIES * samples * ArrayType.BYTES_PER_ELEMENT);
    const data = new ArrayType(buffer);
    for (let i = 0; i < data.length; i++) data[i] = low + level(Math.floor(i / samples), i % samples);
    return { data, width: TABLE_ENTRIES, height: 1, samples, holes: [], isShared: false };
  };
  const render = (raster: RasterWithHoles, layer: Partial<Layer>, alpha?: RasterWithHoles) => {
    const window: Layer["window"] = [low, low + TABLE_ENTRIES - 1];
    return parts.render(
      { index: 0, raster, window, gamma: 1, color: WHITE, colormap: undefined, ...layer },
      alpha,
    );
  };

  // Each sample takes every level, in an order of its own, so that a model which mixes them shows.
  const mixed = (pixel: number, sample: number): number =>
    (pixel * (2 * sample + 1) + 37 * sample) % TABLE_ENTRIES;
  const alpha = alphaChannel === undefined ? undefined : rasterOf((pixel) => mixed(pixel, 1));
  const plain = await render(rasterOf(mixed), {}, alpha);
  const shows = (rgba: Uint8ClampedArray, level: typeof mixed): boolean =>
    rgba.every((value, i) => i % 4 === 3 || value === level(i >> 2, (i % 4) % samples));
  const isReversed = shows(plain, (pixel, sample) => TABLE_ENTRIES - 1 - mixed(pixel, sample));
  if (!isReversed && !shows(plain, mixed)) return undefined;

  const ramp = rasterOf((pixel) => (isReversed ? TABLE_ENTRIES - 1 - pixel : pixel));
  const own = channels.flatMap(({ color }, index) => (color < 0 && samples === 1 ? [index] : []));
  const tables: Look["tables"] = new Map(
    await Promise.all([
      ...COLORMAP_NAMES.map(async (colormap) => [colormap, await render(ramp, { colormap })] as const),
      ...own.map(async (index) => [index, await render(ramp, { index, color: -1 })] as const),
    ] as Promise<[string | number, Uint8ClampedArray]>[]),
  );
  // Colours of its own that change nothing here are a palette's, which may have more entries than were tried.
  if (own.some((index) => shows(tables.get(index) as Uint8ClampedArray, (pixel) => pixel))) return undefined;
  return { isReversed, hasAlpha: plain.some((value, i) => i % 4 === 3 && value < 255), tables };
}
