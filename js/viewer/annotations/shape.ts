// One annotation, and the meaning of QuPath's properties. A shape never changes: an edit makes another.
import { type Box, boxOf, cornersOf, pathsOf, shifted } from "./geometry.js";
import { measurementName } from "./measure.js";
import type { Annotation, AnnotationGeometry, AnnotationProperties } from "./types.js";

export const DEFAULT_COLOR = "#19e3ff";
const CLASS_COLORS = ["#3ddc6f", "#ffb020", "#c77dff", "#4d9bff", "#ff6ec7", "#b8e62e", "#ff8a3d", "#ff4d4d"];
const MAX_TEXT_LENGTH = 200;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Who made the shape as it now is. A link or the page can give theirs again, so those are not stored. */
export type Origin = "user" | "file" | "link" | "page";

export interface Feature extends Annotation {
  nucleusGeometry?: AnnotationGeometry;
  bbox?: unknown;
}

export interface Shape {
  readonly feature: Feature;
  readonly origin: Origin;
  /** Stays the same through edits. */
  readonly key: number;
  readonly box: Box;
  readonly pointCount: number;
  /** As "#rrggbb". */
  readonly color: string;
}

let lastKey = 0;

export function shapeOf(feature: Feature, origin: Origin, key = ++lastKey): Shape {
  const paths = pathsOf(feature.geometry);
  const pointCount = [...paths, ...pathsOf(feature.nucleusGeometry)].reduce((n, path) => n + path.length, 0);
  const { color, classification } = feature.properties;
  const shown = cssColor(color) ?? classColor(classification) ?? DEFAULT_COLOR;
  return { feature, origin, key, box: boxOf(paths), pointCount, color: shown };
}

/** `crypto.randomUUID` is missing from plain http pages. */
function randomUuid(): string {
  const digit = (mark: string): string => {
    const [random = 0] = crypto.getRandomValues(new Uint8Array(1));
    return (mark === "x" ? random % 16 : 8 + (random % 4)).toString(16);
  };
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, digit);
}

export function drawnShape(geometry: AnnotationGeometry, { z, t }: { z: number; t: number }): Shape {
  const placed = z > 0 || t > 0 ? { ...geometry, plane: { c: -1, z, t } } : geometry;
  const properties = { objectType: "annotation" };
  return shapeOf({ type: "Feature", id: randomUuid(), geometry: placed, properties }, "user");
}

/** From `[red, green, blue]`, or from the packed integer that QuPath wrote before 0.4. */
function cssColor(color: unknown): string | undefined {
  const isList = Array.isArray(color) && color.length >= 3 && color.every(Number.isFinite);
  const packed = isList ? ((color[0] & 255) << 16) | ((color[1] & 255) << 8) | (color[2] & 255) : color;
  if (typeof packed === "number") return `#${(packed & 0xffffff).toString(16).padStart(6, "0")}`;
  return typeof color === "string" && /^#[\da-f]{6}$/i.test(color) ? color.toLowerCase() : undefined;
}

export function rgbOf(color: string): number[] {
  return [1, 3, 5].map((start) => Number.parseInt(color.slice(start, start + 2), 16));
}

function textOf(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value) : "";
}

function className(classification: unknown): string {
  const { name, names } = Object(classification);
  return Array.isArray(names) ? names.map(textOf).join(": ") : textOf(name ?? classification);
}

/** A class without a colour gets one from its name, the same in every file. */
function classColor(classification: unknown): string | undefined {
  if (!classification) return undefined;
  const { color, colorRGB } = Object(classification);
  const given = cssColor(color ?? colorRGB);
  const name = given ? "" : className(classification).slice(0, MAX_TEXT_LENGTH);
  if (!name) return given;
  return CLASS_COLORS[
    [...name].reduce((hash, letter) => hash + letter.charCodeAt(0), 0) % CLASS_COLORS.length
  ];
}

export function nameOf({ feature }: Shape): string {
  return textOf(feature.properties.name);
}

export function classOf({ feature }: Shape): string {
  return className(feature.properties.classification);
}

/** The class as `others` have it, or else a new one. QuPath refuses a class without a colour. */
export function classNamed(text: string, others: readonly Shape[]): AnnotationProperties["classification"] {
  const names = text.split(":").flatMap((name) => name.trim() || []);
  if (names.length === 0) return undefined;
  const name = names.join(": ");
  const known = others.find((shape) => classOf(shape) === name)?.feature.properties.classification;
  const color = rgbOf(classColor(known ?? name) ?? DEFAULT_COLOR);
  return names.length > 1 ? { names, color } : { name, color };
}

/** The name and the class, short enough to show. */
export function labelOf(shape: Shape): string {
  return [nameOf(shape), classOf(shape)].filter(Boolean).join(" · ").slice(0, MAX_TEXT_LENGTH);
}

export function titleOf(shape: Shape): string {
  const { geometry, properties } = shape.feature;
  if (labelOf(shape)) return labelOf(shape);
  if (properties.objectType === "cell") return "Cell";
  if (geometry?.isEllipse) return "Ellipse";
  if (geometry && cornersOf(geometry)) return "Rectangle";
  return /Point|Line|Polygon/.exec(geometry?.type ?? "")?.[0] ?? "Shape";
}

export function planeOf({ feature }: Shape): { z: number; t: number } {
  const plane = feature.geometry?.plane;
  return { z: plane?.z ?? 0, t: plane?.t ?? 0 };
}

/** As opposed to what an analysis has detected. */
export function isAnnotation({ feature }: Shape): boolean {
  return feature.properties.objectType === "annotation";
}

export function isLocked({ feature }: Shape): boolean {
  return feature.properties.isLocked === true;
}

/** What tells a shape from others across files and visits. Drafts store it, so it must never change. */
export function fingerprintOf(shape: Shape): string {
  const { id, geometry } = shape.feature;
  if (typeof id === "string" && UUID.test(id)) return id;
  let hash = 0;
  for (const path of pathsOf(geometry))
    for (const [x, y] of path) hash = (Math.imul(Math.imul(hash, 31) + x * 100, 31) + y * 100) | 0;
  const { z, t } = planeOf(shape);
  return [textOf(id), ...shape.box, hash, z, t, nameOf(shape), classOf(shape)].join();
}

/** A property that is `undefined` is removed. */
export function withProperties(shape: Shape, changes: AnnotationProperties): Shape {
  const properties = { ...shape.feature.properties, ...changes };
  for (const name of Object.keys(changes)) if (changes[name] === undefined) delete properties[name];
  return shapeOf({ ...shape.feature, properties }, "user", shape.key);
}

/** Keeps the plane, and drops what described the old outline. */
export function withOutline(shape: Shape, outline: AnnotationGeometry): Shape {
  const { bbox: _featureBox, ...feature } = shape.feature;
  const geometry = { ...feature.geometry, ...outline } as AnnotationGeometry;
  for (const stale of ["isEllipse", "bbox"]) Reflect.deleteProperty(geometry, stale);
  const properties = { ...feature.properties };
  if (properties.measurements) {
    properties.measurements = { ...properties.measurements };
    for (const kind of ["area", "length"] as const)
      for (const real of [true, false]) delete properties.measurements[measurementName(kind, real)];
  }
  return shapeOf({ ...feature, geometry, properties }, "user", shape.key);
}

export function movedBy(shape: Shape, right: number, down: number): Shape {
  const { bbox: _featureBox, ...feature } = shape.feature;
  if (feature.geometry) feature.geometry = shifted(feature.geometry, right, down);
  if (feature.nucleusGeometry) feature.nucleusGeometry = shifted(feature.nucleusGeometry, right, down);
  Reflect.deleteProperty(feature.geometry ?? {}, "bbox");
  return shapeOf(feature, "user", shape.key);
}
