// Reads and writes GeoJSON as QuPath does. What is not understood is carried along.
import { DeeptileError } from "../../base/errors.js";
import { formatCount } from "../ui/text.js";
import { isSamePosition, partsOf } from "./geometry.js";
import { measure, measurementName, type PixelSize } from "./measure.js";
import { type Feature, type Origin, type Shape, shapeOf } from "./shape.js";
import type { AnnotationGeometry, Position } from "./types.js";

export const MAX_SHAPES = 250_000;
export const MAX_POINTS = 10_000_000;
const MAX_DEPTH = 64;
const MAX_COORDINATE = 1e12;
/** How many lists lie around a position. */
const NESTING = new Map([
  ["Point", 0],
  ["MultiPoint", 1],
  ["LineString", 1],
  ["MultiLineString", 2],
  ["Polygon", 2],
  ["MultiPolygon", 3],
]);

type Members = Record<string, unknown>;

export interface Contents {
  shapes: readonly Shape[];
  /** The collection's members beside its type and features. */
  members: Members;
}

function isObject(value: unknown): value is Members {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function refuse(message: string): never {
  throw new DeeptileError("argument", message);
}

/** Unlike `structuredClone` it reads a framework's proxies, and refuses what could not be written again. */
function copyOf<Value>(value: Value, depth = 0): Value {
  if (typeof value === "bigint") return Number(value) as Value;
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) refuse(`It is nested more than ${MAX_DEPTH} deep.`);
  if (Array.isArray(value)) {
    const isPosition = value.length === 2 && typeof value[0] === "number" && typeof value[1] === "number";
    return (isPosition ? [value[0], value[1]] : value.map((item) => copyOf(item, depth + 1))) as Value;
  }
  if (value instanceof Date) return value.toJSON() as Value;
  const copy = { ...value } as Members;
  for (const name of Object.keys(copy)) copy[name] = copyOf(copy[name], depth + 1);
  return copy as Value;
}

/** Whatever the order of their members, which a database may have changed. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => isSameJson(item, b[index]));
  if (isObject(a) && isObject(b))
    return Object.keys({ ...a, ...b }).every((name) => isSameJson(a[name], b[name]));
  return a === b;
}

function isCoordinate(value: unknown): boolean {
  return typeof value === "number" && Math.abs(value) <= MAX_COORDINATE;
}

function holdsPositions(list: unknown, nesting: number): boolean {
  if (!Array.isArray(list)) return false;
  if (nesting === 0) return isCoordinate(list[0]) && isCoordinate(list[1]);
  for (const inner of list) if (!holdsPositions(inner, nesting - 1)) return false;
  return true;
}

/** Gives the reason why it cannot be used, if there is one. Closes the rings that are open. */
function mend(geometry: unknown): string | undefined {
  if (!isObject(geometry) || typeof geometry.type !== "string") return "has a geometry without a type";
  const { type, geometries, coordinates } = geometry;
  const { z = 0, t = 0 } = Object(geometry.plane);
  if (![z, t].every(Number.isInteger)) return "has a plane whose z or t is not a whole number";
  if (type === "GeometryCollection")
    return Array.isArray(geometries) ? geometries.map(mend).find(Boolean) : "has no list of geometries";
  const nesting = NESTING.get(type);
  if (nesting === undefined) return `has a geometry of the unknown type "${type.slice(0, 40)}"`;
  if (!holdsPositions(coordinates, nesting)) return `has coordinates that do not make a ${type}`;
  for (const rings of partsOf(geometry as AnnotationGeometry).polygons)
    for (const ring of rings)
      if (!isSamePosition(ring[0], ring.at(-1))) ring.push([...(ring[0] as Position)]);
  return undefined;
}

function featureOf(item: unknown, number: number): Feature {
  if (!isObject(item)) refuse(`Feature ${number} is not an object.`);
  const isBare = item.type !== "Feature" && !("geometry" in item);
  const feature = copyOf(isBare ? { geometry: item } : item) as Members;
  const properties = feature.properties ?? {};
  // QuPath gives an object without an outline an empty geometry.
  const isEmpty = !isBare && (feature.geometry == null || Object.keys(feature.geometry).length === 0);
  const fault = isEmpty ? undefined : mend(feature.geometry);
  const nucleusFault = feature.nucleusGeometry == null ? undefined : mend(feature.nucleusGeometry);
  if (fault || nucleusFault) refuse(`Feature ${number} ${fault ?? nucleusFault}.`);
  if (!isObject(properties)) refuse(`Feature ${number} has properties that are not an object.`);
  // Before 0.4, QuPath wrote a list of names and values.
  if (Array.isArray(properties.measurements) && properties.measurements.every((each) => isObject(each)))
    properties.measurements = Object.fromEntries(
      properties.measurements.map(({ name, value }) => [name, value]),
    );
  return { ...feature, type: "Feature", geometry: isEmpty ? null : feature.geometry, properties } as Feature;
}

function refuseOver(limit: number, count: number, noun: string): void {
  if (count <= limit) return;
  const most = `the viewer holds at most ${limit.toLocaleString("en")} on an image`;
  throw new DeeptileError("limit", `That makes ${formatCount(count, noun)}, and ${most}.`);
}

export function checkLimits(shapes: readonly Shape[]): void {
  refuseOver(MAX_SHAPES, shapes.length, "shape");
  const points = shapes.reduce((total, { pointCount }) => total + pointCount, 0);
  refuseOver(MAX_POINTS, points, "point");
}

/** Takes a collection, a list of features, a feature or a geometry, and copies it. All of it must be usable. */
export function readGeoJson(value: unknown, origin: Origin): Contents {
  const { type, features, bbox: _box, ...rest } = isObject(value) ? value : ({} as Members);
  const isSingle = type === "Feature" || type === "GeometryCollection" || NESTING.has(type as string);
  const list = isSingle ? [value] : Array.isArray(value) ? value : features;
  if (!Array.isArray(list)) refuse("This is not GeoJSON: it has no list of features.");
  refuseOver(MAX_SHAPES, list.length, "shape");
  const shapes: Shape[] = [];
  const add = (item: unknown): void => {
    const feature = featureOf(item, shapes.length + 1);
    const { childObjects } = feature.properties;
    shapes.push(shapeOf(feature, origin));
    if (!Array.isArray(childObjects)) return;
    // QuPath can work out the hierarchy again from where the shapes lie.
    delete feature.properties.childObjects;
    for (const child of childObjects) add(child);
  };
  for (const item of list) add(item);
  checkLimits(shapes);
  return { shapes, members: isSingle ? {} : copyOf(rest) };
}

export function parseGeoJson(text: string, origin: Origin): Contents {
  // QuPath may write a measurement as a bare NaN, which JSON does not allow.
  const bareNumber = /([^\\]"\s*:\s*)(NaN|-?Infinity)(?=\s*[,}])/g;
  let value: unknown;
  try {
    value = JSON.parse(/NaN|Infinity/.test(text) ? text.replace(bareNumber, '$1"$2"') : text);
  } catch (error) {
    refuse(`This is not GeoJSON: ${(error as Error).message}`);
  }
  return readGeoJson(value, origin);
}

/** The feature with its length or area. It shares the shape's objects. */
export function measured({ feature }: Shape, pixel: PixelSize): Feature {
  const { kind, value } = measure(feature.geometry, pixel);
  if (kind === "count") return feature;
  const given = isObject(feature.properties.measurements) ? feature.properties.measurements : {};
  const measurements = { ...given, [measurementName(kind, pixel !== undefined)]: value };
  return { ...feature, properties: { ...feature.properties, measurements } };
}

/** A copy that the caller may change. */
export function writeGeoJson({ shapes, members }: Contents, pixel: PixelSize) {
  const features = shapes.map((shape) => copyOf(measured(shape, pixel)));
  return { type: "FeatureCollection" as const, ...copyOf(members), features };
}

/** In pieces, since a browser limits the length of a string. One feature is on each line. */
export function geoJsonText({ shapes, members }: Contents, pixel: PixelSize): string[] {
  const head = JSON.stringify({ type: "FeatureCollection", ...members }).slice(0, -1);
  const lines = shapes.map(
    (shape, index) => `${index ? "," : ""}\n${JSON.stringify(measured(shape, pixel))}`,
  );
  return [`${head},"features":[`, ...lines, "\n]}\n"];
}
