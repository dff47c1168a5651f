import { asArray } from "ol/color.js";
import MultiLineString from "ol/geom/MultiLineString.js";
import Style from "ol/style/Style.js";
import type { ShapeProperties } from "../../types/rois.js";
import { context2d, element } from "../ui/dom.js";

const MAX_PIXELS = 2 ** 25;

/** The first `length` bytes, however much the stream would give. */
async function inflate(packed: Uint8Array<ArrayBuffer>, length: number): Promise<Uint8Array> {
  const reader = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")).getReader();
  const bytes = new Uint8Array(length);
  let filled = 0;
  while (filled < length) {
    const { value } = await reader.read();
    if (!value) return bytes.subarray(0, filled);
    bytes.set(value.subarray(0, length - filled), filled);
    filled += value.length;
  }
  await reader.cancel();
  return bytes;
}

export async function readBits({ mask }: ShapeProperties, count: number): Promise<Uint8Array> {
  const { base64 = "", compression = "none" } = mask ?? {};
  if (!["none", "zlib"].includes(compression)) throw new Error(`Its compression is ${compression}.`);
  if (count > MAX_PIXELS) throw new Error("It is too large.");
  const length = Math.ceil(count / 8);
  const stored = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const bits = compression === "zlib" ? await inflate(stored, length) : stored;
  if (bits.length < length) throw new Error("It has fewer bits than pixels.");
  return bits;
}

/**
 * The top and left edges, each from the top left corner, in map coordinates. OpenLayers gives a renderer both
 * ends of such a line, whereas it drops points that are off the screen.
 */
function edgesOf({ x = 0, y = 0, width = 0, height = 0, transform }: ShapeProperties): MultiLineString {
  const { a00 = 1, a01 = 0, a02 = 0, a10 = 0, a11 = 1, a12 = 0 } = transform ?? {};
  const onMap = (u: number, v: number): number[] => [a00 * u + a01 * v + a02, -(a10 * u + a11 * v + a12)];
  return new MultiLineString([
    [onMap(x, y), onMap(x + width, y)],
    [onMap(x, y), onMap(x, y + height)],
  ]);
}

/** Draws a mask's set bits in `color`. Rejects, saying why, if they cannot be read. */
export async function maskStyle(shape: ShapeProperties, color: string): Promise<Style> {
  const [width, height] = [Math.round(shape.width ?? 0), Math.round(shape.height ?? 0)];
  const bits = await readBits(shape, width * height);
  const pixels = new ImageData(width, height);
  const [red = 0, green = 0, blue = 0, alpha = 1] = asArray(color);
  const [rgba = 0] = new Uint32Array(Uint8ClampedArray.of(red, green, blue, alpha * 255).buffer);
  const words = new Uint32Array(pixels.data.buffer);
  for (let index = 0; index < words.length; index++) {
    if ((bits[index >> 3] ?? 0) & (0x80 >> (index & 7))) words[index] = rgba;
  }
  const canvas = element("canvas", { width, height });
  context2d(canvas).putImageData(pixels, 0, 0);
  return new Style({
    geometry: edgesOf(shape),
    renderer: (edges, { context }) => {
      const [x0 = 0, y0 = 0, x1 = 0, y1 = 0, , , x2 = 0, y2 = 0] = (edges as number[][][]).flat(2);
      context.save();
      context.transform(x1 - x0, y1 - y0, x2 - x0, y2 - y0, x0, y0);
      context.imageSmoothingEnabled = false;
      context.drawImage(canvas, 0, 0, 1, 1);
      context.restore();
    },
  });
}
