import type { OmeShapeGeometry, OmeShapeStyle } from "./metadata.js";

/** What `image.rois()` gives: GeoJSON in level-0 pixels, with y pointing down. */
export interface FeatureCollection {
  type: "FeatureCollection";
  features: Feature[];
}

/** One shape. The shapes of one ROI share `properties.roi`. */
export interface Feature {
  type: "Feature";
  /** The shape's OME ID. */
  id?: string;
  /** With the shape's transform applied. */
  geometry: Geometry;
  properties: ShapeProperties;
}

export type Position = [x: number, y: number];

/**
 * Points and labels are a Point; lines and polylines a LineString; polygons, rectangles, ellipses and the
 * outlines of masks a Polygon. A shape whose coordinates cannot be read is an empty GeometryCollection.
 */
export type Geometry =
  | { type: "Point"; coordinates: Position }
  | { type: "LineString"; coordinates: Position[] }
  | { type: "Polygon"; coordinates: Position[][] }
  | { type: "GeometryCollection"; geometries: never[] };

export interface ShapeProperties extends OmeShapeStyle, OmeShapeGeometry {
  /** The ID of the ROI that holds the shape. */
  roi: string;
  roiName?: string;
  /** The plane. A shape without one of these lies on every plane along that axis. */
  z?: number;
  c?: number;
  t?: number;
  /**
   * A mask's `width` × `height` bits, row by row without padding, the first in the top bit of a byte.
   * `compression`, if present, applies to the decoded bytes: "none", "zlib" or "bzip2".
   */
  mask?: { base64?: string; compression?: string };
  annotationRefs?: string[];
}
