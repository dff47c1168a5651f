/** GeoJSON in level-0 pixels, with y pointing down, as QuPath reads and writes it. */
export interface AnnotationCollection {
  type: "FeatureCollection";
  features: Annotation[];
}

export interface Annotation {
  type: "Feature";
  id?: string | number;
  geometry: AnnotationGeometry | null;
  properties: AnnotationProperties;
}

/** Properties that are not listed are kept as they are. */
export interface AnnotationProperties {
  /** Such as "annotation", "detection" or "cell". */
  objectType?: string;
  name?: string;
  /** Red, green and blue, from 0 to 255. It outranks the class's. */
  color?: number[];
  classification?: { name?: string; names?: string[]; color?: number[] };
  isLocked?: boolean;
  measurements?: Record<string, number>;
  [other: string]: unknown;
}

export type Position = [x: number, y: number];

export type AnnotationGeometry = (
  | { type: "Point"; coordinates: Position }
  | { type: "MultiPoint"; coordinates: Position[] }
  | { type: "LineString"; coordinates: Position[] }
  | { type: "MultiLineString"; coordinates: Position[][] }
  | { type: "Polygon"; coordinates: Position[][] }
  | { type: "MultiPolygon"; coordinates: Position[][][] }
  | { type: "GeometryCollection"; geometries: AnnotationGeometry[] }
) & {
  /** Without it, the shape lies on z 0 and t 0. */
  plane?: { c?: number; z?: number; t?: number };
  /** The polygon stands for the ellipse that fills its bounding box. */
  isEllipse?: boolean;
};

/** What the element takes: any collection, which is checked when it is set. */
export interface AnnotationInput {
  type: string;
  features: readonly object[];
}
