export type TiffMetadata = {};
