import { DeeptileError } from "./base/errors.js";
import { browserShortfall } from "./base/requirements.js";
import { open as openDataset } from "./image/dataset.js";
import type { Dataset, OpenOptions, Source } from "./types/api.js";

export { DeeptileError, type ErrorCode } from "./base/errors.js";
export { clearPersisted } from "./bytes/persisted-source.js";
export { configure } from "./pool/asset-urls.js";
export type * from "./types/api.js";
export type { Metadata } from "./types/metadata.js";
export type { FeatureCollection } from "./types/rois.js";

/** Opens an image file, a set of files or a Zarr store, reading only enough to list its images. */
export function open(source: Source, options?: OpenOptions): Promise<Dataset> {
  const shortfall = browserShortfall();
  return shortfall
    ? Promise.reject(new DeeptileError("unsupported", shortfall))
    : openDataset(source, options);
}
