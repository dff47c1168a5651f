import Point from "ol/geom/Point.js";
import Circle from "ol/style/Circle.js";
import Fill from "ol/style/Fill.js";
import RegularShape from "ol/style/RegularShape.js";
import Stroke from "ol/style/Stroke.js";
import Style from "ol/style/Style.js";
import Text from "ol/style/Text.js";
import type { Feature, Position } from "../../types/rois.js";
import { clamp } from "../scene.js";
import { CANVAS_FONT } from "../ui/text.js";

export const DEFAULT_ROI_COLOR = "#ffe14d";
/** Around strokes and text, so that they show on any picture. */
export const HALO = "#000a";
const MAX_TEXT_LENGTH = 200;

function arrowhead(tip: Position | undefined, before: Position | undefined, color: string): Style[] {
  if (!tip || !before) return [];
  const rotation = Math.atan2(tip[0] - before[0], before[1] - tip[1]);
  const shape = { points: 3, radius: 8, displacement: [0, -6], rotation, rotateWithView: true };
  const image = new RegularShape({ ...shape, fill: new Fill({ color }) });
  return [new Style({ geometry: new Point([tip[0], -tip[1]]), image })];
}

/** Widths are taken as screen pixels, so that a shape stays visible at any zoom. */
export function shapeStyles({ geometry, properties }: Feature, mirrored: boolean): Style[] {
  const {
    kind,
    text,
    fillColor,
    strokeColor: color = DEFAULT_ROI_COLOR,
    markerStart,
    markerEnd,
  } = properties;
  const width = clamp(properties.strokeWidth ?? 2, 1, 6);
  const halo = new Stroke({ color: HALO, width: width + 1.5 });
  const line = geometry.type === "LineString" ? geometry.coordinates : [];
  const label = new Text({
    text: text?.slice(0, MAX_TEXT_LENGTH),
    font: CANVAS_FONT,
    fill: new Fill({ color }),
    backgroundFill: new Fill({ color: HALO }),
    padding: [2, 4, 1, 5],
    textBaseline: geometry.type === "Polygon" ? "middle" : "bottom",
    offsetY: geometry.type === "Polygon" || kind === "Label" ? 0 : -8,
    scale: [mirrored ? -1 : 1, 1],
  });
  const body = new Style({
    stroke: new Stroke({ color, width }),
    fill: fillColor && kind !== "Mask" ? new Fill({ color: fillColor }) : undefined,
    image: kind === "Point" ? new Circle({ radius: 4, fill: new Fill({ color }), stroke: halo }) : undefined,
    text: text ? label : undefined,
    zIndex: 1,
  });
  return [
    new Style({ stroke: halo }),
    body,
    ...(markerStart === "Arrow" ? arrowhead(line[0], line[1], color) : []),
    ...(markerEnd === "Arrow" ? arrowhead(line.at(-1), line.at(-2), color) : []),
  ];
}
