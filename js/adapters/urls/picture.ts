/** The pixels and the files that tile URLs stand for. */
import type { Image } from "../../types/api.js";
import { coarseness, frameOf, type Point, sourceFor, storedGrids } from "../grid.js";
import type { Context, Mosaic } from "../mosaic.js";
import type { ImageRequest, Size } from "./iiif.js";
import { storedPng } from "./png.js";

/** What a canvas may hold in every browser. */
const LARGEST_SIDE = 16_000;
const LARGEST_AREA = 16_700_000;
const JPEG_QUALITY = 0.95;
/** A larger picture is more likely to be saved than shown, and is worth compressing. */
const LARGEST_TILE_AREA = 1024 * 1024;

export const MEDIA_TYPES = { jpg: "image/jpeg", png: "image/png" };

/** It stays out of the graphics card, from where encoding would have to fetch it back. */
export function blank({ width, height }: Size): Context {
  return new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true }) as Context;
}

/** The halving or the stored level whose own pixels are the picture, as they are for every tile. */
function matchingScale(image: Image, { region, size }: ImageRequest): number | undefined {
  const frame = frameOf(image);
  const errorAlong = (start: "x" | "y", length: "width" | "height", scale: number): number => {
    const error = Math.abs(region[length] / scale - size[length]);
    // At the image's end, a part of a pixel may be rounded either way.
    const isRounding = error < 1 && region[start] + region[length] === frame[length];
    return region[start] % scale === 0 && (error === 0 || isRounding) ? error : Infinity;
  };
  const errorAt = (scale: number): number =>
    errorAlong("x", "width", scale) + errorAlong("y", "height", scale);
  const halvings = Array.from({ length: 32 }, (_, power) => 2 ** power);
  return [...halvings, ...storedGrids(frame).map(coarseness)]
    .filter((scale) => scale <= Math.min(frame.width, frame.height) && errorAt(scale) < Infinity)
    .sort((a, b) => errorAt(a) - errorAt(b))[0];
}

/** How many columns and rows at `scale` their level covers in full. Beyond their own extent, labels stay clear. */
function wholePixels(image: Image, scale: number): Point {
  if (image.isLabels) return { x: Infinity, y: Infinity };
  const level = sourceFor(storedGrids(image), scale);
  const count = (size: number, step: number): number => Math.max(1, Math.floor(size * (step / scale)));
  return { x: count(level.width, level.scale.x), y: count(level.height, level.scale.y) };
}

/** A reduced level ends inside a pixel, or before it. Left transparent, that would be a dark line in a JPEG. */
function fillEdges(context: Context, right: number, bottom: number): void {
  const { canvas } = context;
  const { width, height } = canvas;
  context.globalCompositeOperation = "destination-over";
  context.imageSmoothingEnabled = false;
  if (right < width) context.drawImage(canvas, right - 1, 0, 1, height, right, 0, width - right, height);
  if (bottom < height) context.drawImage(canvas, 0, bottom - 1, width, 1, 0, bottom, width, height - bottom);
}

async function drawScaled(mosaic: Mosaic, request: ImageRequest, signal: AbortSignal): Promise<Context> {
  const { image } = mosaic;
  const { region, size } = request;
  const matching = matchingScale(image, request);
  // The finer of the two reductions, unless a request distorts so much that no canvas would hold that.
  const scale =
    matching ??
    Math.max(
      Math.min(region.width / size.width, region.height / size.height),
      Math.max(region.width, region.height) / LARGEST_SIDE,
      Math.sqrt((region.width * region.height) / LARGEST_AREA),
    );
  const [left, top] = [region.x / scale, region.y / scale];
  const { width, height } = matching ? size : { width: region.width / scale, height: region.height / scale };
  const whole = wholePixels(image, scale);
  // A region that starts past the last whole pixel needs that one to fill from.
  const [x, y] = [Math.min(Math.floor(left), whole.x - 1), Math.min(Math.floor(top), whole.y - 1)];
  const covering = { width: Math.ceil(left + width) - x, height: Math.ceil(top + height) - y };
  const joined = blank(covering);
  await mosaic.draw(joined, scale, { x, y, ...covering }, signal);
  fillEdges(joined, whole.x - x, whole.y - y);
  if (matching && x === left && y === top) return joined;

  const scaled = blank(size);
  scaled.imageSmoothingEnabled = !image.isLabels;
  // The better filter also blurs what is only shifted.
  if (width > 2 * size.width || height > 2 * size.height) scaled.imageSmoothingQuality = "high";
  scaled.drawImage(joined.canvas, left - x, top - y, width, height, 0, 0, size.width, size.height);
  joined.canvas.width = 0;
  return scaled;
}

function turn({ canvas }: Context, quarterTurns: number): Context {
  const { width, height } = canvas;
  const turned = blank(quarterTurns % 2 ? { width: height, height: width } : canvas);
  if (quarterTurns === 1) turned.setTransform(0, 1, -1, 0, height, 0);
  else if (quarterTurns === 2) turned.setTransform(-1, 0, 0, -1, width, height);
  else turned.setTransform(0, -1, 1, 0, 0, width);
  turned.drawImage(canvas, 0, 0);
  canvas.width = 0;
  return turned;
}

/** Safari's canvas has no filters. */
function makeGray(context: Context): void {
  const pixels = context.getImageData(0, 0, context.canvas.width, context.canvas.height);
  const { data } = pixels;
  for (let at = 0; at < data.length; at += 4) {
    const luma =
      0.299 * (data[at] as number) + 0.587 * (data[at + 1] as number) + 0.114 * (data[at + 2] as number);
    data[at] = data[at + 1] = data[at + 2] = luma;
  }
  context.putImageData(pixels, 0, 0);
}

export async function drawRequest(
  mosaic: Mosaic,
  request: ImageRequest,
  signal: AbortSignal,
): Promise<Context> {
  const scaled = await drawScaled(mosaic, request, signal);
  const picture = request.quarterTurns ? turn(scaled, request.quarterTurns) : scaled;
  if (request.isGray) makeGray(picture);
  return picture;
}

/** Uses up the picture. */
export async function encode(picture: Context, format: ImageRequest["format"]): Promise<Blob | ArrayBuffer> {
  const { canvas } = picture;
  const { width, height } = canvas;
  const file =
    format === "png" && width * height <= LARGEST_TILE_AREA
      ? storedPng(picture.getImageData(0, 0, width, height))
      : await canvas.convertToBlob({ type: MEDIA_TYPES[format], quality: JPEG_QUALITY });
  canvas.width = 0;
  return file;
}
