/** A view as the numbers that the shader takes, where the shader can draw it as the core would. */
import type { Parts } from "../../image/parts.js";
import { parseColor } from "../../image/render/view.js";
import type { ChannelView, Image, View } from "../../types/api.js";
import { type Look, WHITE } from "./look.js";

export interface LayerStyle {
  channel: number;
  /** The window as `(value - origin) * scale + offset`, and the gamma. */
  curve: [origin: number, scale: number, offset: number, gamma: number];
  /** From 0 to 255. */
  color: number[];
  /** A key of `Look.tables`. */
  table: string | number | undefined;
}

export interface Style {
  look: Look;
  z: number;
  t: number;
  /** The channel that is the others' opacity. */
  alphaChannel: number | undefined;
  layers: LayerStyle[];
  /** Whether the layers take light away from white, instead of adding it to black. */
  areInks: boolean;
}

/** Whether a 32-bit float holds every value of the type. */
export function isNarrow({ dtype }: Image): boolean {
  return /8|16|float32/.test(dtype);
}

/** Past these bounds floats are too coarse, and the core computes with doubles. */
function suitsFloats(low: number, high: number, gamma: number): boolean {
  const width = Math.abs(high - low);
  const isModerate = width > 1e-30 && width + Math.abs(low) < 1e30 && gamma > 1e-2 && gamma < 1e2;
  return isModerate && Math.abs(low) < width * 1e6;
}

/** `undefined` for a view that is left to the CPU, which also reports what is wrong with a bad one. */
export async function styleOf(
  image: Image,
  parts: Parts,
  looking: () => Promise<Look | undefined>,
  view: View,
  signal: AbortSignal,
): Promise<Style | undefined> {
  const { z = 0, t = 0, icc, project } = view;
  const listed = parts.channels(view);
  const isIndex = (index: number, count: number): boolean =>
    Number.isInteger(index) && index >= 0 && index < count;
  if (project !== undefined || !isIndex(z, image.sizeZ) || !isIndex(t, image.sizeT)) return undefined;
  if (icc !== false && (await parts.hasTransform(signal))) return undefined;
  const [look, defaults] = await Promise.all([looking(), parts.defaults(signal)]);
  if (!look) return undefined;

  const layerOf = async ({ index, color, colormap, window, gamma = 1 }: ChannelView) => {
    const ends = window ?? (await parts.window(index, signal));
    const [low, high] = look.isReversed ? [ends[1], ends[0]] : ends;
    const chosen = color ? parseColor(color) : (defaults.channels[index]?.color ?? -1);
    const table = colormap ?? (chosen < 0 && look.tables.has(index) ? index : undefined);
    // A table would magnify the last digit, in which a float differs from the core's double.
    if (table !== undefined && !(look.tables.has(table) && isNarrow(image))) return undefined;
    if (!suitsFloats(low, high, gamma)) return undefined;
    const [origin, scale] = [Math.fround(low), 1 / (high - low)];
    const tint = table !== undefined || chosen < 0 ? WHITE : chosen;
    return {
      channel: index,
      curve: [origin, scale, (origin - low) * scale, gamma],
      color: [16, 8, 0].map((shift) => (tint >> shift) & 255),
      table,
    } satisfies LayerStyle;
  };
  const channels = listed ?? defaults.channels.flatMap(({ shown }, index) => (shown ? [{ index }] : []));
  const layers = await Promise.all(channels.map(layerOf));
  if (layers.length === 0 || !layers.every((layer) => layer !== undefined)) return undefined;
  // A pixel that one picture leaves clear still adds its colour to another's, but is not told from an absent one here.
  if (look.hasAlpha && image.samples > 1 && layers.length > 1) return undefined;
  const startsWhite = ({ table }: LayerStyle): boolean =>
    typeof table === "number" &&
    Boolean(
      look.tables
        .get(table)
        ?.subarray(0, 3)
        .every((value) => value === 255),
    );
  const isAlphaListed = channels.some(({ index }) => index === defaults.alphaChannel);
  const alphaChannel = isAlphaListed ? undefined : defaults.alphaChannel;
  return { look, z, t, alphaChannel, layers, areInks: layers.every(startsWhite) };
}
