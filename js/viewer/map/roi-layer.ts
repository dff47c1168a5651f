import OlFeature from "ol/Feature.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorImageLayer from "ol/layer/VectorImage.js";
import VectorSource from "ol/source/Vector.js";
import type Style from "ol/style/Style.js";
import type { Feature, FeatureCollection, ShapeProperties } from "../../types/rois.js";
import { toMap } from "../annotations/map-geometry.js";
import type { Scene } from "../scene.js";
import type { Notices } from "../ui/notices.js";
import type { ImageMap } from "./image-map.js";
import { maskStyle } from "./roi-mask.js";
import { DEFAULT_ROI_COLOR, shapeStyles } from "./roi-style.js";

const ABOVE_LABELS = 2;
/** More shapes than this take longer than a frame to draw, so a picture of them is moved with the map. */
const MAX_REDRAWN_SHAPES = 500;

const readings = new WeakMap<Scene, Promise<FeatureCollection>>();

/** The image's ROIs, read once for all who show them. */
export function roisOf(scene: Scene): Promise<FeatureCollection> {
  const reading = readings.get(scene) ?? scene.image.rois();
  readings.set(scene, reading);
  return reading;
}

/** Whether a plane is the one in view, or among those projected. */
export function showsPlane(view: Scene["view"], z = view.z, t = view.t): boolean {
  const [first, last] = view.project ? (view.zRange ?? [0, Infinity]) : [view.z, view.z];
  return t === view.t && z >= first && z <= last;
}

export function isOnPlane({ z, c, t }: ShapeProperties, view: Scene["view"]): boolean {
  const onChannel = c === undefined || view.channels.some(({ index }) => index === c);
  return onChannel && showsPlane(view, z ?? view.zRange?.[0], t);
}

/** Draws the image's ROIs that lie on the plane and channels shown. Resolves to the number of shapes. */
export async function addRois({ map, scene, camera }: ImageMap, notices: Notices): Promise<number> {
  const report = (headline: string, error: unknown): void => {
    if (!scene.signal.aborted) notices.fail(headline, error);
  };
  const collection = await roisOf(scene).catch((error) => report("The ROIs could not be read", error));
  if (!collection?.features.length || scene.signal.aborted) return 0;

  let view = scene.view;
  const toFeature = (shape: Feature): OlFeature => {
    const feature = new OlFeature(toMap(shape.geometry));
    const { properties } = shape;
    let styles: Style[] | undefined;
    const makeStyles = (): Style[] => {
      if (properties.kind === "Mask") {
        const showBits = (style: Style): void => {
          styles = [style];
          feature.changed();
        };
        const color = properties.fillColor ?? properties.strokeColor ?? `${DEFAULT_ROI_COLOR}80`;
        maskStyle(properties, color).then(showBits, (error) =>
          report("A mask is shown by its box only", error),
        );
      }
      return shapeStyles(shape, camera.upright.mirrored);
    };
    feature.setStyle(() => (isOnPlane(properties, view) ? (styles ??= makeStyles()) : undefined));
    return feature;
  };
  const source = new VectorSource({ features: collection.features.map(toFeature), wrapX: false });
  const options = { source, visible: scene.overlays.rois, zIndex: ABOVE_LABELS };
  const isCrowded = collection.features.length > MAX_REDRAWN_SHAPES;
  const layer = isCrowded ? new VectorImageLayer(options) : new VectorLayer(options);
  scene.on(["overlays"], () => layer.setVisible(scene.overlays.rois));
  scene.on(["plane", "channels"], () => {
    view = scene.view;
    layer.changed();
  });
  map.addLayer(layer);
  return collection.features.length;
}
