import type OlGeometry from "ol/geom/Geometry.js";
import MultiPoint from "ol/geom/MultiPoint.js";
import Point from "ol/geom/Point.js";
import Circle from "ol/style/Circle.js";
import Fill from "ol/style/Fill.js";
import Stroke from "ol/style/Stroke.js";
import Style from "ol/style/Style.js";
import Text from "ol/style/Text.js";
import type { Camera } from "../map/camera.js";
import { HALO } from "../map/roi-style.js";
import { CANVAS_FONT } from "../ui/text.js";
import type { Box } from "./geometry.js";
import { flipped } from "./map-geometry.js";
import type { Position } from "./types.js";

const MAX_LABEL_LENGTH = 40;
const LETTER_WIDTH = 8;
const LABEL_HEIGHT = 20;

function dot(radius: number, fill: string, edge: string): Circle {
  const stroke = new Stroke({ color: edge, width: 1.5 });
  return new Circle({ radius, fill: new Fill({ color: fill }), stroke });
}

/** An area is tinted only while it is selected, so that the tissue keeps its colours. */
export function outlineStyles(color: string, isSelected = false, geometry?: OlGeometry): Style[] {
  const width = isSelected ? 3 : 2;
  return [
    new Style({ geometry, stroke: new Stroke({ color: HALO, width: width + 1.5 }) }),
    new Style({
      geometry,
      stroke: new Stroke({ color, width }),
      fill: isSelected ? new Fill({ color: `${color}1f` }) : undefined,
      image: isSelected ? dot(6.5, color, "#fff") : dot(4.5, color, HALO),
    }),
  ];
}

export function handleStyle(positions?: Position[], isActive = false): Style {
  const geometry = positions && new MultiPoint(positions.map(flipped));
  return new Style({ geometry, image: dot(isActive ? 7 : 4, "#fff", "#000"), zIndex: 1 });
}

/** Text above whichever of the positions is highest on the screen, where it covers nothing of the shape. */
export function labelStyle(label: string, size: string, positions: Position[], camera: Camera): Style[] {
  const [sin, cos] = [Math.sin(camera.radians), Math.cos(camera.radians)];
  const depth = ([x, y]: Position): number => x * sin + y * cos;
  const top = positions.reduce((least, position) => Math.min(least, depth(position)), Infinity);
  const [first, second = first] = positions.filter((position) => depth(position) < top + 1e-6);
  const short = label.length > MAX_LABEL_LENGTH ? `${label.slice(0, MAX_LABEL_LENGTH - 1)}…` : label;
  const words = [short.replace(/\s+/g, " "), size].filter(Boolean).join(" · ");
  if (!first || !second || !words) return [];
  const text = new Text({
    text: words,
    font: CANVAS_FONT,
    fill: new Fill({ color: "#fff" }),
    backgroundFill: new Fill({ color: HALO }),
    padding: [3, 4, 1, 5],
    textBaseline: "bottom",
    offsetY: -11,
    scale: [camera.upright.mirrored ? -1 : 1, 1],
  });
  const geometry = new Point(flipped([(first[0] + second[0]) / 2, (first[1] + second[1]) / 2]));
  return [new Style({ geometry, text, zIndex: 2 })];
}

/** Roughly where a label lies on the screen, wherever the centre is. */
export function labelBox(label: Style, { radians, zoom }: Camera): Box {
  const [x, y] = flipped((label.getGeometry() as Point).getCoordinates());
  const [sin, cos] = [Math.sin(radians) * zoom, Math.cos(radians) * zoom];
  const [across, down] = [x * cos - y * sin, x * sin + y * cos];
  const reach = ((label.getText()?.getText()?.length ?? 0) * LETTER_WIDTH) / 2;
  return [across - reach, down, across + reach, down + LABEL_HEIGHT];
}
