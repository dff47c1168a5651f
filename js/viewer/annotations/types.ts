/** GeoJSON in level-0 pixels, with y pointing down, as QuPath reads and writes it. */
export interface AnnotationCollection {
  type: "FeatureCollection";
  features: object[];
}
