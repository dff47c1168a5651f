import OlFeature from "ol/Feature.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import type Style from "ol/style/Style.js";
import type { ImageMap } from "../map/image-map.js";
import { CrowdLayer } from "./crowd.js";
import { type Box, overlap } from "./geometry.js";
import { toMap } from "./map-geometry.js";
import { formatSizeOf } from "./measure.js";
import { verticesOf } from "./outline.js";
import { isAnnotation, labelOf, type Shape } from "./shape.js";
import { labelBox, labelStyle, outlineStyles } from "./style.js";

export const ABOVE_ROIS = 10;
/** What can be drawn anew for every frame. */
const MAX_VECTOR_SHAPES = 500;
const MAX_VECTOR_POINTS = 50_000;
/** On the screen, a smaller shape has no room for its label. */
const LABEL_FROM_SIZE = 40;

function areFew(shapes: readonly Shape[]): boolean {
  if (shapes.length > MAX_VECTOR_SHAPES) return false;
  return shapes.reduce((total, { pointCount }) => total + pointCount, 0) <= MAX_VECTOR_POINTS;
}

function isLabelled({ feature }: Shape): boolean {
  return !["cell", "detection", "tile"].includes(feature.properties.objectType ?? "");
}

/** Those to draw as vectors, with labels. In a crowd of cells they are the regions, or at least the user's. */
function prominent(shapes: readonly Shape[]): readonly Shape[] {
  if (areFew(shapes)) return shapes;
  const annotations = shapes.filter(isAnnotation);
  if (areFew(annotations)) return annotations;
  const own = shapes.filter(({ origin }) => origin === "user");
  return areFew(own) ? own : [];
}

/** Draws the shapes of the plane shown. The selected one has a layer of its own. */
export class ShapeLayers {
  readonly #imageMap: ImageMap;
  readonly #source = new VectorSource({ wrapX: false });
  readonly #crowd: CrowdLayer;
  readonly #features = new Map<Shape, OlFeature>();
  readonly #labelled = new WeakMap<Shape, { radians: number; size: string; label: Style | undefined }>();
  #placed: { pose: string; labels: Map<Shape, Style> } | undefined;
  #selected: Shape | undefined;

  constructor(imageMap: ImageMap) {
    const layer = new VectorLayer({ source: this.#source, zIndex: ABOVE_ROIS + 1 });
    this.#imageMap = imageMap;
    this.#crowd = new CrowdLayer(imageMap, ABOVE_ROIS);
    imageMap.map.addLayer(this.#crowd);
    imageMap.map.addLayer(layer);
    imageMap.map.getView().on("change:rotation", () => layer.changed());
  }

  show(shapes: readonly Shape[]): void {
    const vectors = new Set(prominent(shapes));
    this.#placed = undefined;
    this.#crowd.show(vectors.size === 0 ? shapes : shapes.filter((shape) => !vectors.has(shape)));
    for (const [shape, feature] of this.#features) {
      if (vectors.delete(shape)) continue;
      this.#source.removeFeature(feature);
      this.#features.delete(shape);
    }
    this.#source.addFeatures([...vectors].flatMap((shape) => this.#featureOf(shape) ?? []));
  }

  set selected(shape: Shape | undefined) {
    if (shape === this.#selected) return;
    this.#selected = shape;
    this.#source.changed();
  }

  #featureOf(shape: Shape): OlFeature | undefined {
    const { geometry, nucleusGeometry } = shape.feature;
    if (!geometry) return undefined;
    const feature = new OlFeature(toMap(geometry));
    const nucleus = nucleusGeometry ? outlineStyles(shape.color, false, toMap(nucleusGeometry)) : [];
    const outline = [...outlineStyles(shape.color), ...nucleus];
    feature.setStyle(() =>
      shape === this.#selected ? nucleus : outline.concat(this.#labels.get(shape) ?? []),
    );
    this.#features.set(shape, feature);
    return feature;
  }

  /**
   * The labels that have room, newer shapes first. OpenLayers' own decluttering would change how every layer is
   * drawn, the image included.
   */
  get #labels(): Map<Shape, Style> {
    const { camera } = this.#imageMap;
    const pose = `${camera.zoom} ${camera.radians}`;
    if (this.#placed?.pose === pose) return this.#placed.labels;
    const labels = new Map<Shape, Style>();
    const taken: Box[] = [];
    for (const shape of [...this.#features.keys()].reverse()) {
      const size = Math.max(shape.box[2] - shape.box[0], shape.box[3] - shape.box[1]) * camera.zoom;
      const label = isLabelled(shape) && (size === 0 || size >= LABEL_FROM_SIZE) && this.#labelOf(shape);
      const box = label && labelBox(label, camera);
      if (!label || !box || taken.some((other) => overlap(box, other))) continue;
      labels.set(shape, label);
      taken.push(box);
    }
    this.#placed = { pose, labels };
    return labels;
  }

  #labelOf(shape: Shape): Style | undefined {
    const { camera, scene } = this.#imageMap;
    const { geometry } = shape.feature;
    const known = this.#labelled.get(shape);
    if (!geometry || known?.radians === camera.radians) return known?.label;
    const size = known?.size ?? formatSizeOf(geometry, scene.image.pixelSize);
    const [label] = labelStyle(labelOf(shape), size, verticesOf(geometry), camera);
    this.#labelled.set(shape, { radians: camera.radians, size, label });
    return label;
  }
}
