// Between GeoJSON, whose y points down, and the map, whose y points up.
import type OlGeometry from "ol/geom/Geometry.js";
import GeometryCollection from "ol/geom/GeometryCollection.js";
import LineString from "ol/geom/LineString.js";
import MultiLineString from "ol/geom/MultiLineString.js";
import MultiPoint from "ol/geom/MultiPoint.js";
import MultiPolygon from "ol/geom/MultiPolygon.js";
import Point from "ol/geom/Point.js";
import Polygon from "ol/geom/Polygon.js";
import type SimpleGeometry from "ol/geom/SimpleGeometry.js";
import { encloses } from "./crossings.js";
import { type Box, mapPositions, overlap, partsOf } from "./geometry.js";
import type { AnnotationGeometry as Geometry, Position } from "./types.js";

export function flipped([x = 0, y = 0]: number[]): Position {
  return [x, 0 - y];
}

/** Leaves out the parts that have no position. */
export function toMap(geometry: Geometry): OlGeometry {
  if (geometry.type === "GeometryCollection") return new GeometryCollection(geometry.geometries.map(toMap));
  const { points, lines, polygons } = partsOf(mapPositions(geometry, flipped));
  const filled = <Item>(lists: Item[][]): Item[][] => lists.filter((list) => list.length > 0);
  const [paths, areas] = [filled(lines), filled(polygons.map(filled))];
  if (geometry.type === "Point") return new Point(flipped(geometry.coordinates));
  if (geometry.type === "MultiPoint") return new MultiPoint(points, "XY");
  if (geometry.type === "LineString") return new LineString(paths[0] ?? [], "XY");
  if (geometry.type === "MultiLineString") return new MultiLineString(paths);
  return geometry.type === "Polygon" ? new Polygon(areas[0] ?? [], "XY") : new MultiPolygon(areas);
}

export function fromMap(geometry: OlGeometry): Geometry {
  if (geometry instanceof GeometryCollection)
    return { type: "GeometryCollection", geometries: geometry.getGeometries().map(fromMap) };
  const coordinates = (geometry as SimpleGeometry).getCoordinates();
  return mapPositions({ type: geometry.getType(), coordinates } as Geometry, flipped);
}

function isHit(geometry: Geometry, at: Position, reach: number): boolean {
  const isInside = (rings: Position[][]): boolean =>
    rings.filter((ring) => encloses(ring, at)).length % 2 === 1;
  if (partsOf(geometry).polygons.some(isInside)) return true;
  const [x, y] = flipped(toMap(geometry).getClosestPoint(flipped(at)));
  return Math.hypot(x - at[0], y - at[1]) <= reach;
}

/** The smallest of the items that lie under a position or within `reach` of it. */
export function itemAt<Item extends { box: Box; feature: { geometry: Geometry | null } }>(
  items: readonly Item[],
  at: Position,
  reach: number,
): Item | undefined {
  const around: Box = [at[0] - reach, at[1] - reach, at[0] + reach, at[1] + reach];
  const size = ({ box }: Item): number => box[2] - box[0] + (box[3] - box[1]);
  const near = items.filter(({ box }) => overlap(box, around));
  const smallestFirst = near.reverse().sort((a, b) => size(a) - size(b));
  return smallestFirst.find(({ feature }) => feature.geometry && isHit(feature.geometry, at, reach));
}
