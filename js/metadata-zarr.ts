export type ZarrMetadata = {};
