import type { Image } from "../../types/api.js";
import { formatCount } from "../ui/text.js";
import { untangled } from "./crossings.js";
import { boxOf, partsOf } from "./geometry.js";
import type { AnnotationGeometry as Geometry, Position } from "./types.js";

/** A pixel's width and height in micrometres. Without it, measures are in pixels. */
export type PixelSize = Image["pixelSize"];

export interface Measure {
  kind: "area" | "length" | "count";
  value: number;
}

function sum<Item>(items: Item[], value: (item: Item, index: number) => number): number {
  return items.reduce((total, item, index) => total + value(item, index), 0);
}

/** In square pixels, for a closed ring that does not cross itself. */
export function loopArea(loop: Position[]): number {
  // Measured from its first corner, a small shape far from the origin keeps its digits.
  const x0 = loop[0]?.[0] ?? 0;
  let twice = 0;
  for (let end = 1; end < loop.length; end++) {
    const [from, to] = [loop[end - 1] as Position, loop[end] as Position];
    twice += (from[0] - x0 + (to[0] - x0)) * (to[1] - from[1]);
  }
  return Math.abs(twice) / 2;
}

export function areaMeasure(squarePixels: number, pixel: PixelSize): Measure {
  return { kind: "area", value: squarePixels * (pixel?.x ?? 1) * (pixel?.y ?? 1) };
}

/** The area less its holes; without one, the length; without that, the number of points. */
export function measure(geometry: Geometry | null, pixel: PixelSize): Measure {
  const { points, lines, polygons } = partsOf(geometry);
  if (geometry?.isEllipse === true && polygons.length > 0) {
    const [left, top, right, bottom] = boxOf(polygons.flat());
    if (left <= right) return areaMeasure((Math.PI / 4) * (right - left) * (bottom - top), pixel);
  }
  if (polygons.length > 0) {
    const signedArea = (ring: Position[], index: number): number =>
      (index === 0 ? 1 : -1) * sum(untangled(ring), loopArea);
    const polygonArea = (rings: Position[][]): number => Math.max(0, sum(rings, signedArea));
    return areaMeasure(sum(polygons, polygonArea), pixel);
  }
  if (lines.length === 0) return { kind: "count", value: points.length };
  const lineLength = (line: Position[]): number =>
    sum(line, ([x, y], index) => {
      const [fromX, fromY] = line[index - 1] ?? [x, y];
      return Math.hypot((x - fromX) * (pixel?.x ?? 1), (y - fromY) * (pixel?.y ?? 1));
    });
  return { kind: "length", value: sum(lines, lineLength) };
}

/** The name of a length or an area among QuPath's measurements. */
export function measurementName(kind: "area" | "length", hasPixelSize: boolean): string {
  const unit = hasPixelSize ? "µm" : "px";
  return kind === "area" ? `Area ${unit}^2` : `Length ${unit}`;
}

/** Empty for a single point. */
export function formatMeasure({ kind, value }: Measure, pixel: PixelSize): string {
  if (kind === "count") return value > 1 ? formatCount(value, "point") : "";
  const step = kind === "area" ? 1e6 : 1e3;
  let [number, unit] = [value, pixel ? "µm" : "px"];
  if (pixel && value >= step) [number, unit] = [value / step, "mm"];
  else if (pixel && value > 0 && value < 0.01) [number, unit] = [value * step, "nm"];
  const digits = number < 1e4 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 };
  return `${number.toLocaleString("en", digits)} ${unit}${kind === "area" ? "²" : ""}`;
}

/** A geometry's area, length or number of points, as text. */
export function formatSizeOf(geometry: Geometry | null, pixel: PixelSize): string {
  return formatMeasure(measure(geometry, pixel), pixel);
}
