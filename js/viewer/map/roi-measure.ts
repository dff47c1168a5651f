import type { Feature } from "../../types/rois.js";
import { type Box, boxOf, pathsOf } from "../annotations/geometry.js";
import { areaMeasure, formatMeasure, formatSizeOf, type PixelSize } from "../annotations/measure.js";
import type { Scene } from "../scene.js";
import { roisOf } from "./roi-layer.js";
import { readBits } from "./roi-mask.js";

const MAX_TITLE_LENGTH = 200;

/** A shape of the file's own. */
export interface Roi {
  feature: Feature;
  box: Box;
  title: string;
}

/** A failure to read them is reported where they are drawn. */
export async function listRois(scene: Scene): Promise<Roi[]> {
  const { features } = await roisOf(scene).catch(() => ({ features: [] }));
  return features.map((feature) => {
    const { text, roiName, kind } = feature.properties;
    const title = (text || roiName || kind).slice(0, MAX_TITLE_LENGTH);
    return { feature, box: boxOf(pathsOf(feature.geometry)), title };
  });
}

/** Its length or area as text. That of an ellipse or a mask is not its outline's. Empty if it has none. */
async function measureRoi({ geometry, properties }: Feature, pixel: PixelSize): Promise<string> {
  const { kind, radiusX = 0, radiusY = 0, width = 0, height = 0, transform } = properties;
  if (geometry.type !== "Polygon" || (kind !== "Ellipse" && kind !== "Mask"))
    return formatSizeOf(geometry, pixel);
  const { a00 = 1, a01 = 0, a10 = 0, a11 = 1 } = transform ?? {};
  const scaled = (area: number): string =>
    formatMeasure(areaMeasure(Math.abs(area * (a00 * a11 - a01 * a10)), pixel), pixel);
  if (kind === "Ellipse") return scaled(Math.PI * radiusX * radiusY);
  const count = Math.round(width) * Math.round(height);
  const bits = await readBits(properties, count).catch(() => undefined);
  let set = 0;
  for (let index = 0; bits && index < count; index++)
    set += ((bits[index >> 3] ?? 0) >> (7 - (index & 7))) & 1;
  return bits ? scaled(set) : "";
}

const sizes = new WeakMap<Roi, Promise<string>>();

export function sizeOfRoi(roi: Roi, pixel: PixelSize): Promise<string> {
  const size = sizes.get(roi) ?? measureRoi(roi.feature, pixel);
  sizes.set(roi, size);
  return size;
}
