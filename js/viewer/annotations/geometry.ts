import type { AnnotationGeometry as Geometry, Position } from "./types.js";

export type Box = [left: number, top: number, right: number, bottom: number];

export interface Parts {
  points: Position[];
  lines: Position[][];
  /** Each is an outline and then its holes. */
  polygons: Position[][][];
}

export function partsOf(geometry: Geometry | null | undefined): Parts {
  const parts: Parts = { points: [], lines: [], polygons: [] };
  if (geometry?.type === "Point") parts.points = [geometry.coordinates];
  else if (geometry?.type === "MultiPoint") parts.points = geometry.coordinates;
  else if (geometry?.type === "LineString") parts.lines = [geometry.coordinates];
  else if (geometry?.type === "MultiLineString") parts.lines = geometry.coordinates;
  else if (geometry?.type === "Polygon") parts.polygons = [geometry.coordinates];
  else if (geometry?.type === "MultiPolygon") parts.polygons = geometry.coordinates;
  else if (geometry?.type === "GeometryCollection") {
    const members = geometry.geometries.map(partsOf);
    parts.points = members.flatMap(({ points }) => points);
    parts.lines = members.flatMap(({ lines }) => lines);
    parts.polygons = members.flatMap(({ polygons }) => polygons);
  }
  return parts;
}

/** All lists of positions. They are the geometry's own, except for a single point's. */
export function pathsOf(geometry: Geometry | null | undefined): Position[][] {
  const { points, lines, polygons } = partsOf(geometry);
  if (points.length + lines.length === 0 && polygons.length === 1) return polygons[0] ?? [];
  return [...(points.length > 0 ? [points] : []), ...lines, ...polygons.flat()];
}

/** Without any position, a box that touches no other. */
export function boxOf(paths: Position[][]): Box {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const path of paths) {
    for (const position of path) {
      left = Math.min(left, position[0]);
      top = Math.min(top, position[1]);
      right = Math.max(right, position[0]);
      bottom = Math.max(bottom, position[1]);
    }
  }
  return [left, top, right, bottom];
}

export function overlap(a: Box, b: Box): boolean {
  return a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
}

export function isSamePosition(a: Position | undefined, b: Position | undefined): boolean {
  return a?.[0] === b?.[0] && a?.[1] === b?.[1];
}

/** To a hundredth of a pixel, as QuPath keeps positions. */
export function rounded(value: number): number {
  return Math.round(value * 100) / 100 + 0;
}

export function mapPositions(geometry: Geometry, move: (position: Position) => Position): Geometry {
  if (geometry.type === "GeometryCollection")
    return { ...geometry, geometries: geometry.geometries.map((member) => mapPositions(member, move)) };
  const walk = (list: unknown[]): unknown[] =>
    typeof list[0] === "number" ? move(list as Position) : list.map((inner) => walk(inner as unknown[]));
  return { ...geometry, coordinates: walk(geometry.coordinates) } as Geometry;
}

export function shifted(geometry: Geometry, right: number, down: number): Geometry {
  return mapPositions(geometry, ([x, y]) => [rounded(x + right), rounded(y + down)]);
}

export function rectangle([x0, y0]: Position, [x1, y1]: Position): Geometry {
  const [left, top, right, bottom] = [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)];
  // biome-ignore format: the corners read best on one line
  return { type: "Polygon", coordinates: [[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]] };
}

/** The four corners, if the geometry is a rectangle along the image's axes. */
export function cornersOf(geometry: Geometry): Position[] | undefined {
  const [ring, hole] = geometry.type === "Polygon" ? geometry.coordinates : [];
  if (hole || ring?.length !== 5) return undefined;
  const corners = ring.slice(0, 4);
  const isSquare = corners.every(([x, y], index) => {
    const [next, opposite] = [corners[(index + 1) % 4], corners[(index + 2) % 4]];
    return (x === next?.[0] || y === next?.[1]) && x !== opposite?.[0] && y !== opposite?.[1];
  });
  return isSquare ? corners : undefined;
}
