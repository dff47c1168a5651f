import { open as openDataset } from "./dataset.js";
import { DeeptileError } from "./errors.js";
import { browserShortfall } from "./requirements.js";
import type { Dataset, OpenOptions, Source } from "./types.js";

export { DeeptileError, type ErrorCode } from "./errors.js";
export type { Metadata } from "./metadata.js";
export { configure } from "./pool/asset-urls.js";
export type { FeatureCollection } from "./rois.js";
export type * from "./types.js";

/** Opens an image file, a set of files or a Zarr store, reading only enough to list its images. */
export function open(source: Source, options?: OpenOptions): Promise<Dataset> {
  const shortfall = browserShortfall();
  return shortfall
    ? Promise.reject(new DeeptileError("unsupported", shortfall))
    : openDataset(source, options);
}
