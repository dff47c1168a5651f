/** The IIIF Image API 3.0 at level 2: what is on offer, and what a request means. */
import type { Box, Image } from "../../types/api.js";
import { frameOf, halvingGrids, nearestGrid, storedGrids } from "../grid.js";

export const CONTEXT = "http://iiif.io/api/image/3/context.json";

/** Also the greatest height. */
const MAX_WIDTH = 8192;
/** Just under what a canvas may hold on an iPhone. */
const MAX_AREA = 16_000_000;

export interface Size {
  width: number;
  height: number;
}

export interface ImageRequest {
  /** In level-0 pixels, and inside the image. */
  region: Box;
  /** Before it is turned. */
  size: Size;
  /** Clockwise, from 0 to 3. */
  quarterTurns: number;
  isGray: boolean;
  format: "jpg" | "png";
}

/** A request that gets an HTTP status instead of a picture. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

function isWithinLimits({ width, height }: Size): boolean {
  return Math.max(width, height) <= MAX_WIDTH && width * height <= MAX_AREA;
}

/** The sizes of the stored levels, smallest first. */
function sizesOf(image: Image, scaleFactors: number[]): Size[] {
  const levels = storedGrids(frameOf(image));
  const offered = (sizes: Size[]): Size[] =>
    sizes
      .filter((size, i) => isWithinLimits(size) && size.width !== sizes[i - 1]?.width)
      .map(({ width, height }) => ({ width, height }))
      .reverse();
  const stored = offered(levels);
  // OpenSeadragon 4 and 5, and so Mirador, take a list of about as many sizes as scale factors for the sizes at those.
  const missing = scaleFactors.length - stored.length;
  if (missing !== 0 && missing !== 1) return stored;
  return offered(
    scaleFactors.map((factor) => {
      const grid = nearestGrid(image, factor);
      const isNear = ({ width, height }: Size): boolean =>
        Math.abs(width - grid.width) <= 1 && Math.abs(height - grid.height) <= 1;
      return levels.find(isNear) ?? grid;
    }),
  );
}

/** The content of info.json. */
export function describe(image: Image, id: string): object {
  const { width, height, tileWidth, tileHeight } = nearestGrid(image, 1);
  // Most viewers take for granted that levels halve.
  const scaleFactors = halvingGrids(image, tileWidth, tileHeight).map(({ scale }) => scale.x);
  const sizes = sizesOf(image, scaleFactors);
  return {
    "@context": CONTEXT,
    id,
    type: "ImageService3",
    protocol: "http://iiif.io/api/image",
    profile: "level2",
    width,
    height,
    maxWidth: MAX_WIDTH,
    maxHeight: MAX_WIDTH,
    maxArea: MAX_AREA,
    ...(sizes.length > 0 && { sizes }),
    tiles: [{ width: tileWidth, height: tileHeight, scaleFactors }],
    preferredFormats: ["png"],
    extraQualities: ["color", "gray"],
  };
}

const DECIMAL = String.raw`(\d+(?:\.\d*)?|\.\d+)`;

/** The numbers in `text`, if it has the form of `pattern`, where `I` is a whole number and `F` any. */
function numbersIn(text: string, pattern: string): number[] | undefined {
  const form = new RegExp(`^${pattern.replaceAll("I", String.raw`(\d+)`).replaceAll("F", DECIMAL)}$`);
  return form.exec(text)?.slice(1).map(Number);
}

function parseRegion(text: string, { width, height }: Size): Box {
  if (text === "full") return { x: 0, y: 0, width, height };
  if (text === "square") {
    const side = Math.min(width, height);
    return {
      x: Math.floor((width - side) / 2),
      y: Math.floor((height - side) / 2),
      width: side,
      height: side,
    };
  }
  const numbers =
    numbersIn(text, "I,I,I,I") ??
    numbersIn(text, "pct:F,F,F,F")?.map((share, i) => Math.round((share * (i % 2 ? height : width)) / 100));
  if (!numbers) throw new Refusal(400, `The region "${text}" must be full, square, x,y,w,h or pct:x,y,w,h`);
  const [x, y, wanted, wantedHeight] = numbers as [number, number, number, number];
  const region = { x, y, width: Math.min(wanted, width - x), height: Math.min(wantedHeight, height - y) };
  if (region.width > 0 && region.height > 0) return region;
  throw new Refusal(400, `The region "${text}" holds no pixel of the image, which has ${width} x ${height}`);
}

/** The size that `form` names, which may be larger than the region or the limits. */
function sizeNamed(form: string, { width, height }: Size, mayGrow: boolean): Size | undefined {
  const scaled = (factor: number, round = Math.round): Size => ({
    width: Math.max(1, round(width * factor)),
    height: Math.max(1, round(height * factor)),
  });
  const confined = form === "max" ? [MAX_WIDTH, MAX_WIDTH] : numbersIn(form, "!I,I");
  if (confined) {
    const [across, down] = confined.map((side) => Math.min(side, MAX_WIDTH)) as [number, number];
    if (across === 0 || down === 0) return { width: 0, height: 0 };
    const factor = Math.min(across / width, down / height, mayGrow ? Infinity : 1);
    if (isWithinLimits(scaled(factor))) return scaled(factor);
    return scaled(Math.min(factor, Math.sqrt(MAX_AREA / (width * height))), Math.floor);
  }
  const [percent] = numbersIn(form, "pct:F") ?? [];
  if (percent !== undefined) {
    // However little it is above 100, it asks for more than there is.
    const round = percent > 100 ? Math.ceil : Math.round;
    return { width: round((width * percent) / 100), height: round((height * percent) / 100) };
  }
  const [across, down] = numbersIn(form, "I,I") ??
    numbersIn(form, "I,") ?? [undefined, numbersIn(form, ",I")?.[0]];
  if (across !== undefined) return { width: across, height: down ?? scaled(across / width).height };
  return down === undefined ? undefined : { width: scaled(down / height).width, height: down };
}

function parseSize(text: string, region: Size): Size {
  const mayGrow = text.startsWith("^");
  const size = sizeNamed(text.slice(mayGrow ? 1 : 0), region, mayGrow);
  if (!size) throw new Refusal(400, `The size "${text}" must be max, "w,", ",h", "w,h", "!w,h" or pct:n`);
  if (size.width < 1 || size.height < 1) throw new Refusal(400, `The size "${text}" is less than a pixel`);
  if (size.width > region.width || size.height > region.height) {
    throw new Refusal(
      mayGrow ? 501 : 400,
      `The size "${text}" is more than the region's ${region.width} x ${region.height}, and there is no upscaling`,
    );
  }
  if (isWithinLimits(size)) return size;
  throw new Refusal(400, `The size "${text}" is more than ${MAX_WIDTH} pixels a side, or ${MAX_AREA} in all`);
}

/** `segments` are region, size, rotation and quality.format. Throws a `Refusal`. */
export function parseRequest(image: Image, segments: string[]): ImageRequest {
  const [regionText = "", sizeText = "", rotation = "", file = ""] = segments;
  const region = parseRegion(regionText, frameOf(image));
  const [degrees = -1] = numbersIn(rotation, "F") ?? [];
  if (degrees % 90 !== 0 || degrees > 360)
    throw new Refusal(400, `The rotation "${rotation}" must be 0, 90, 180 or 270`);
  const [, quality, format] = /^(default|color|gray)\.(jpg|png)$/.exec(file) ?? [];
  if (!quality) throw new Refusal(400, `"${file}" must be default, color or gray, and then .jpg or .png`);
  return {
    region,
    size: parseSize(sizeText, region),
    quarterTurns: (degrees / 90) % 4,
    isGray: quality === "gray",
    format: format as ImageRequest["format"],
  };
}
