// What drawing and editing make of an outline.
import { crossingsOf, untangled } from "./crossings.js";
import { cornersOf, isSamePosition, mapPositions, partsOf, pathsOf, rounded } from "./geometry.js";
import { loopArea, measure } from "./measure.js";
import type { AnnotationGeometry as Geometry, Position } from "./types.js";

/** A loop with less than this share of the area is where the pen overshot its start. */
const STRAY_LOOP = 0.01;

/** Without the repeats that a double click leaves. */
function distinct(path: Position[]): Position[] {
  return path.filter((position, index) => !isSamePosition(position, path[index - 1]));
}

export function isEmpty(geometry: Geometry): boolean {
  return measure(geometry, undefined).value === 0;
}

/** A drawn geometry that QuPath will take: rounded, and an area that crosses itself made into its loops. */
export function tidied(drawn: Geometry): Geometry {
  const geometry = mapPositions(drawn, ([x, y]) => [rounded(x), rounded(y)]);
  if (geometry.type === "LineString") return { ...geometry, coordinates: distinct(geometry.coordinates) };
  if (geometry.type !== "Polygon") return geometry;
  const loops = untangled(distinct(geometry.coordinates[0] ?? []));
  const least = STRAY_LOOP * loops.reduce((total, loop) => total + loopArea(loop), 0);
  const polygons = loops
    .filter((loop) => loopArea(loop) >= least)
    .map((loop) => [distinct(loop.map(([x, y]) => [rounded(x), rounded(y)]))]);
  if (polygons.length > 1) return { type: "MultiPolygon", coordinates: polygons };
  return { type: "Polygon", coordinates: polygons[0] ?? [] };
}

export function crossesItself(geometry: Geometry | null): boolean {
  return crossingsOf(partsOf(geometry).polygons.flat()).length > 0;
}

/** The corners that can be moved. A ring's last position is its first again, and is left out. */
export function verticesOf(geometry: Geometry): Position[] {
  const { points, lines, polygons } = partsOf(geometry);
  return [...points, ...lines.flat(), ...polygons.flat().flatMap((ring) => ring.slice(0, -1))];
}

/** Changes a copy of the list that holds a vertex. `edit` sees a ring as open, and gives whether it could. */
function editPath(
  geometry: Geometry,
  vertex: number,
  edit: (path: Position[], index: number, isRing: boolean) => boolean,
): Geometry | undefined {
  const copy = mapPositions(geometry, (position) => [...position]);
  const target = verticesOf(copy)[vertex];
  const path = target && pathsOf(copy).find((each) => each.includes(target));
  if (!target || !path) return undefined;
  const isRing = partsOf(copy).polygons.some((rings) => rings.includes(path));
  if (isRing) path.pop();
  if (!edit(path, path.indexOf(target), isRing)) return undefined;
  if (isRing) path.push([...(path[0] as Position)]);
  return copy;
}

/** A rectangle stays one. */
export function withVertexAt(geometry: Geometry, vertex: number, to: Position): Geometry | undefined {
  const from = cornersOf(geometry)?.[vertex];
  if (from) return mapPositions(geometry, ([x, y]) => [x === from[0] ? to[0] : x, y === from[1] ? to[1] : y]);
  return editPath(geometry, vertex, (path, index) => Boolean(Object.assign(path[index] ?? [], to)));
}

export function withoutVertex(geometry: Geometry, vertex: number): Geometry | undefined {
  const least = (isRing: boolean): number => (isRing ? 3 : geometry.type.endsWith("Point") ? 1 : 2);
  return editPath(
    geometry,
    vertex,
    (path, index, isRing) => path.length > least(isRing) && path.splice(index, 1).length > 0,
  );
}

/** Adds one halfway to the next. */
export function withVertexAfter(geometry: Geometry, vertex: number): Geometry | undefined {
  return editPath(geometry, vertex, (path, index, isRing) => {
    const [from, to] = [path[index], path[isRing ? (index + 1) % path.length : index + 1]];
    if (!from || !to) return false;
    path.splice(index + 1, 0, [rounded((from[0] + to[0]) / 2), rounded((from[1] + to[1]) / 2)]);
    return true;
  });
}
