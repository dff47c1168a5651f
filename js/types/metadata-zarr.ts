/** What a Zarr store adds to `dataset.metadata()`. */
export interface ZarrMetadata {
  zarr?: ZarrStore;
}

/**
 * JSON as the file has it. What a JavaScript number or JSON cannot hold is a string: "NaN", "Infinity",
 * "-Infinity", and the digits of an integer beyond 2^53.
 */
export type ZarrAttributes = Record<string, unknown>;

export interface ZarrStore {
  /** Zarr's version. That of NGFF is in the attributes. */
  version: number;
  /** Those of the root group or array. */
  attributes: ZarrAttributes;
  /** In the order of `dataset.images`. A plate has `plate` instead. */
  images?: ZarrImage[];
  plate?: ZarrPlate;
}

/**
 * Only `path` is there for an image that was not opened: one that has an `error`, a plate's label image that
 * has not been asked for, or one past the first 1,024 of a collection.
 */
export interface ZarrImage {
  /** Of its group or array, from the root, which is "". */
  path: string;
  /** Why it cannot be opened. */
  error?: string;
  /** Those of its group, unless that is the root or the group of an earlier image. */
  attributes?: ZarrAttributes;
  /** In the arrays' order, which is also that of each list in `levels`. */
  axes?: ZarrAxis[];
  /** In the order of `image.levels`. */
  levels?: ZarrLevel[];
  /** In the order of `image.labels`. */
  labels?: ZarrImage[];
  /** Of a label image's objects, in file order; the last for an `id` counts. `BigInt(id)` is exact. */
  colors?: { id: string; rgba: [red: number, green: number, blue: number, alpha: number] }[];
  /** What is known of a label image's objects, in file order. */
  properties?: { id: string; values: ZarrAttributes }[];
}

export interface ZarrAxis {
  /** What the image shows it as. Absent for an axis of size 1 beyond the fifth. */
  dimension?: "x" | "y" | "z" | "c" | "t";
  name?: string;
  type?: string;
  unit?: string;
}

export interface ZarrLevel {
  /** Of its array, from the root. */
  path: string;
  shape: number[];
  /** What is decoded at once. */
  chunkShape: number[];
  /** What one file holds, if the array is sharded. */
  shardShape?: number[];
  /**
   * A coordinate, in the axis's unit, is index × scale + translation. These combine the level's
   * transformations with those of the whole image; without any they are 1 and 0.
   */
  scale: number[];
  translation: number[];
}

export interface ZarrPlate {
  acquisitions: ZarrAcquisition[];
  /** In the order of the plate's `wells`. */
  wells: ZarrWell[];
}

export interface ZarrAcquisition {
  id?: number;
  name?: string;
  description?: string;
  maximumFieldCount?: number;
  /** Both are epoch timestamps, as the file has them. */
  startTime?: number;
  endTime?: number;
}

export interface ZarrWell {
  path: string;
  /** In the order of the well's `fields()`, once that or the well's image has been asked for. */
  fields?: (ZarrImage & { /** The `id` of an acquisition. */ acquisition?: number })[];
}
