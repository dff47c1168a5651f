import type { Metadata } from "./metadata.js";
import type { FeatureCollection } from "./rois.js";

/**
 * Where an image's bytes are. A string is an http(s) or blob URL; in Node also a path or a file: URL.
 * A Zarr store is named by its folder.
 */
export type Source =
  string | URL | Blob | ArrayBuffer | Uint8Array | File[] | FileList | FileSystemDirectoryHandle | Store;

/** The caller's own bytes. */
export interface Store {
  /**
   * Gives the bytes of `range`, fewer where the file ends, all of them without a range, or `undefined` if
   * there is no such file. The key `""` is the image file itself. Other keys are the files beside it or, if
   * `""` is absent, the files of a Zarr store, such as `"0/zarr.json"`.
   */
  read(
    key: string,
    range: { offset: number; length: number } | undefined,
    signal: AbortSignal,
  ): Promise<Uint8Array | ArrayBuffer | undefined> | Uint8Array | ArrayBuffer | undefined;
  /** A file's length. Without it, a file whose end is needed (a zip, a Zarr shard) is read whole. */
  size?(key: string, signal: AbortSignal): Promise<number | undefined> | number | undefined;
}

export interface OpenOptions {
  /** Aborts the opening. It has no effect on the dataset once that is open. */
  signal?: AbortSignal;
  /** Sent to the source's origin only. */
  headers?: HeadersInit;
  /** Called for every request: auth, signing, logging. */
  fetch?: typeof fetch;
  /** One budget for all that this dataset keeps. The default is 256 MiB. */
  cacheBytes?: number;
  /** Keeps what is fetched in the browser's storage for later visits, as far as the host's headers allow. */
  persist?: boolean;
  /** Called with the running totals. */
  onProgress?: (progress: { requests: number; bytes: number }) => void;
  /** The contents of Viv's `offsets.json`: where each top-level IFD of a TIFF lies. */
  offsets?: readonly number[];
}

export interface Dataset {
  /**
   * "zif", "tiff", "ome-tiff", "ome-xml", "ome-zarr", "zarr", "svs", "ndpi", "qptiff" or "imagej"; told from
   * the content, never from the name.
   */
  readonly format: string;
  /** In file order, main images first. */
  readonly images: readonly { name: string; role: "main" | "thumbnail" | "label" | "macro" }[];
  readonly plates: readonly Plate[];
  /** What was wrong with the file and was worked around. Opening and reading an image may add more. */
  readonly warnings: readonly string[];
  /** Reads only what that image needs. The default is the first. */
  image(index?: number): Promise<Image>;
  /** Plain JSON: the OME model, Zarr attributes, vendor fields, raw XML. */
  metadata(): Promise<Metadata>;
  /** Frees memory and cancels what is pending. */
  close(): void;
}

export type Dtype =
  "uint8" | "int8" | "uint16" | "int16" | "uint32" | "int32" | "uint64" | "int64" | "float32" | "float64";

export interface Image {
  readonly name: string;
  readonly width: number;
  readonly height: number;
  readonly sizeZ: number;
  readonly sizeT: number;
  /** `c` indexes this list. */
  readonly channels: readonly Channel[];
  /** Interleaved values per pixel in one channel. */
  readonly samples: number;
  readonly dtype: Dtype;
  /** The stored levels; 0 is full resolution. */
  readonly levels: readonly Level[];
  /** In micrometres. */
  readonly pixelSize?: { x: number; y: number; z?: number };
  /** The objective's nominal power at level 0, where the file gives it. */
  readonly magnification?: number;
  /** Where the file places the top-left pixel, in micrometres. */
  readonly origin?: { x: number; y: number };
  /** TIFF's Orientation, 1 to 8. Reading and rendering do not apply it. */
  readonly orientation: number;
  /** The plane that the file asks a viewer to start with. */
  readonly defaultPlane: { z: number; t: number };
  /** Further axes that are folded into z, c or t. */
  readonly modulo: readonly ModuloAxis[];
  /** Whether the values are object IDs, which must not be interpolated. */
  readonly isLabels: boolean;
  /** For an image from another's `labels`: that picture. The adapters lay it over its parent. */
  readonly parent?: Image;
  /** With `parent`: along each axis, level 0's pixel `i` starts at `offset + i * scale` of the parent's level 0. */
  readonly placement?: Record<"x" | "y" | "z", { scale: number; offset: number }>;
  /** Segmentations. */
  readonly labels: readonly { name: string; image(): Promise<Image> }[];
  /** GeoJSON, one feature per shape, in level-0 pixels. */
  rois(): Promise<FeatureCollection>;

  /** The stored z, c and t of a position whose Modulo axes are given apart, each by index or by label. */
  planeAt(position?: ModuloPosition): { z: number; c: number; t: number };

  /** Stored values. Edge tiles are cropped to the image. */
  readTile(at: Plane & { column: number; row: number }): Promise<Raster>;
  readRegion(at: Plane & Box): Promise<Raster>;
  /** What a person should see. Browsers only. */
  renderTile(at: View & { column: number; row: number }): Promise<ImageBitmap>;
  /** What a person should see, as RGBA. */
  renderRegion(at: View & Box): Promise<Raster<Uint8ClampedArray<ArrayBuffer>>>;

  /** The distribution of one plane's values, sampled from a small level unless `level` is given. */
  histogram(at?: Plane): Promise<Histogram>;
  /** The channels, colours and windows that rendering uses when a view lists no channels. */
  defaultChannels(options?: { signal?: AbortSignal }): Promise<ChannelView[]>;
}

export interface Level {
  width: number;
  height: number;
  sizeZ: number;
  tileWidth: number;
  tileHeight: number;
  /**
   * Level-0 pixels per pixel of this level. All levels share their top-left corner and their first plane.
   * `z` is given where it is not the ratio of the two `sizeZ`.
   */
  downsample: { x: number; y: number; z?: number };
}

export interface Channel {
  name: string;
  /** "#rrggbb" */
  color?: string;
  /** From dark to bright, so the greater value is first if the file inverts the channel. */
  window?: [number, number];
  /** `false` if the file says that the channel starts switched off. */
  active?: boolean;
}

/** An OME Modulo axis. It varies fastest within the stored axis `along`. */
export interface ModuloAxis {
  along: "z" | "c" | "t";
  /** "angle", "phase", "tile", "lifetime", "lambda" or "other". */
  type: string;
  description?: string;
  unit?: string;
  /** One for each position. */
  labels: string[];
}

/** Each member defaults to 0. Here `z`, `c` and `t` count whole cycles of the Modulo axis along them. */
export interface ModuloPosition {
  z?: number;
  c?: number;
  t?: number;
  modulo?: { z?: number | string; c?: number | string; t?: number | string };
}

/** Each index defaults to 0. `z` indexes the level being read. */
export interface Plane {
  level?: number;
  z?: number;
  c?: number;
  t?: number;
  signal?: AbortSignal;
}

/** In the pixels of the level being read, and inside it. */
export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface ChannelView {
  index: number;
  /** "#rrggbb" */
  color?: string;
  window?: [number, number];
  /** Used instead of `color`. */
  colormap?: string;
  gamma?: number;
}

export interface View extends Omit<Plane, "c"> {
  channels?: ChannelView[];
  /** `false` leaves the file's ICC profile unapplied. */
  icc?: boolean;
  /** Combines the stored values of several z planes before the window applies. */
  project?: "max" | "mean";
  /** The first and last plane of a projection, counted as `z` is. The default is all of them. */
  zRange?: [number, number];
  /** Called with the planes combined and to combine, of all projections under way that have this function. */
  onProgress?: (done: number, total: number) => void;
}

export type TypedArray =
  | Uint8Array
  | Uint8ClampedArray
  | Int8Array
  | Uint16Array
  | Int16Array
  | Uint32Array
  | Int32Array
  | BigUint64Array
  | BigInt64Array
  | Float32Array
  | Float64Array;

/** Row by row, samples interleaved. The caller owns it. */
export interface Raster<Data extends TypedArray = TypedArray> {
  data: Data;
  width: number;
  height: number;
  samples: number;
}

export interface Histogram {
  /** The least and the greatest finite value. The bins divide this range evenly. */
  range: [number, number];
  counts: number[];
  /** The automatic window: from a low percentile to a high one, or the reverse if the file inverts the channel. */
  window: [number, number];
}

export interface Plate {
  name: string;
  rows: string[];
  columns: string[];
  /** `row` and `column` index the lists of names. */
  wells: { row: number; column: number; fields(): Promise<Image[]> }[];
}
