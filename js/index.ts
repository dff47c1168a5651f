export { open } from "./dataset.js";
export { DeeptileError, type ErrorCode } from "./errors.js";
export type { Metadata } from "./metadata.js";
export { configure } from "./pool/assets.js";
export type { FeatureCollection } from "./rois.js";
export type * from "./types.js";
