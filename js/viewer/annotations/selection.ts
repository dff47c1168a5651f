import Collection from "ol/Collection.js";
import { doubleClick } from "ol/events/condition.js";
import OlFeature from "ol/Feature.js";
import type Interaction from "ol/interaction/Interaction.js";
import Modify from "ol/interaction/Modify.js";
import Translate from "ol/interaction/Translate.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import type Style from "ol/style/Style.js";
import type { ImageMap } from "../map/image-map.js";
import { cornersOf, isSamePosition, mapPositions, pathsOf, rounded } from "./geometry.js";
import { ABOVE_ROIS } from "./layers.js";
import { flipped, fromMap, toMap } from "./map-geometry.js";
import { formatSizeOf } from "./measure.js";
import { verticesOf, withVertexAt } from "./outline.js";
import { isPlainPress, onPress, onSecondFinger, pointerReach } from "./presses.js";
import { labelOf, type Shape } from "./shape.js";
import { handleStyle, labelStyle, outlineStyles } from "./style.js";
import type { AnnotationGeometry as Geometry, Position } from "./types.js";

/** More handles than this would hide the outline. One still shows under the pointer. */
const MAX_HANDLES = 40;
/** A press that moves fewer screen pixels than this is a click. */
const LEAST_MOVE = 3;

export interface SelectionListener {
  /** The outline during a drag, and `undefined` after it. */
  onProgress(geometry: Geometry | undefined): void;
  onReshape(geometry: Geometry): void;
  onMove(right: number, down: number): void;
}

/** Shows the selected shape, and lets a pointer drag it or its vertices. */
export class Selection {
  readonly #imageMap: ImageMap;
  readonly #listener: SelectionListener;
  readonly #feature = new OlFeature();
  readonly #layer: VectorLayer;
  #interactions: Interaction[] = [];
  #shape: Shape | undefined;
  #isEditable = false;
  #vertex: number | undefined;
  #isReshaping = false;
  /** Where the last two were, on the map. */
  #presses: [number[], number[]] = [[], []];

  constructor(imageMap: ImageMap, listener: SelectionListener) {
    const source = new VectorSource({ features: [this.#feature], wrapX: false, useSpatialIndex: false });
    this.#layer = new VectorLayer({ source, zIndex: ABOVE_ROIS + 2, style: () => this.#styles() });
    this.#imageMap = imageMap;
    this.#listener = listener;
    imageMap.map.addLayer(this.#layer);
    imageMap.map.getView().on("change:rotation", () => this.#layer.changed());
    onSecondFinger(imageMap.map, () => this.#reset());
    onPress(imageMap.map, ({ coordinate }) => {
      this.#presses = [this.#presses[1], coordinate];
    });
    // To OpenLayers any two quick clicks are a double click, however far apart. They would zoom, or remove a vertex.
    imageMap.map.on("dblclick", () => !this.#hasMoved(...this.#presses, 2 * pointerReach()));
    this.#feature.on("change", () => this.#isReshaping && listener.onProgress(this.#outline));
  }

  /** `vertex` is the one that the keyboard holds. */
  show(shape: Shape | undefined, isEditable: boolean, vertex: number | undefined): void {
    if (shape === this.#shape && isEditable === this.#isEditable && vertex === this.#vertex) return;
    this.#shape = shape;
    this.#isEditable = isEditable;
    this.#vertex = vertex;
    this.#reset();
  }

  /** Ends any drag, since the new interactions know nothing of it. */
  #reset(): void {
    const { map } = this.#imageMap;
    const geometry = this.#shape?.feature.geometry;
    const wasReshaping = this.#isReshaping;
    this.#isReshaping = false;
    for (const interaction of this.#interactions) map.removeInteraction(interaction)?.dispose();
    this.#feature.setGeometry(geometry ? toMap(geometry) : undefined);
    this.#interactions =
      geometry && this.#isEditable ? [this.#translation(), this.#modification(geometry)] : [];
    for (const interaction of this.#interactions) map.addInteraction(interaction);
    if (wasReshaping) this.#listener.onProgress(undefined);
  }

  get #outline(): Geometry | undefined {
    const geometry = this.#feature.getGeometry();
    return geometry && fromMap(geometry);
  }

  #styles(): Style[] {
    const [shape, outline] = [this.#shape, this.#outline];
    if (!shape || !outline) return [];
    const { camera, scene } = this.#imageMap;
    const { pixelSize } = scene.image;
    const vertices = verticesOf(outline);
    const hasHandles = this.#isEditable && vertices.length <= MAX_HANDLES && !outline.type.endsWith("Point");
    const held = this.#vertex === undefined ? [] : vertices.slice(this.#vertex, this.#vertex + 1);
    const size = formatSizeOf(this.#isReshaping ? outline : shape.feature.geometry, pixelSize);
    return [
      ...outlineStyles(shape.color, true),
      handleStyle(hasHandles ? vertices : []),
      handleStyle(held, true),
      ...labelStyle(labelOf(shape), size, vertices, camera),
    ];
  }

  #hasMoved([x0 = 0, y0 = 0]: number[], [x1 = 0, y1 = 0]: number[], least = LEAST_MOVE): boolean {
    return Math.hypot(x1 - x0, y1 - y0) * this.#imageMap.camera.zoom >= least;
  }

  /** Waits, since OpenLayers is still at work on the event that ended the drag. */
  #endDrag(commit: () => void): void {
    queueMicrotask(() => {
      this.#reset();
      commit();
    });
  }

  #translation(): Translate {
    const translate = new Translate({ layers: [this.#layer], hitTolerance: 4, condition: isPlainPress });
    translate.on("translateend", ({ coordinate, startCoordinate }) => {
      const [[x0, y0], [x1, y1]] = [flipped(startCoordinate), flipped(coordinate)];
      const hasMoved = this.#hasMoved(startCoordinate, coordinate);
      this.#endDrag(() => hasMoved && this.#listener.onMove(rounded(x1 - x0), rounded(y1 - y0)));
    });
    return translate;
  }

  #modification(old: Geometry): Modify {
    const corners = cornersOf(old);
    const modify = new Modify({
      features: new Collection([corners ? this.#cornerHandles(old, corners) : this.#feature]),
      style: handleStyle(undefined, true),
      pixelTolerance: pointerReach(),
      condition: isPlainPress,
      deleteCondition: (event) => !corners && doubleClick(event),
    });
    modify.on("modifystart", () => {
      this.#isReshaping = true;
    });
    modify.on("modifyend", ({ mapBrowserEvent: event }) => {
      const outline = this.#outline;
      // A mere click on an edge would add a vertex.
      const isMeant = event && (doubleClick(event) || this.#hasMoved(this.#presses[1], event.coordinate));
      this.#endDrag(() => isMeant && outline && this.#listener.onReshape(roundedWhereNew(outline, old)));
    });
    return modify;
  }

  /** A rectangle is reshaped by its corners alone, and so stays a rectangle. */
  #cornerHandles(rectangle: Geometry, corners: Position[]): OlFeature {
    const points = toMap({ type: "MultiPoint", coordinates: corners });
    points.on("change", () => {
      const dragged = verticesOf(fromMap(points));
      const corner = dragged.findIndex((position, index) => !isSamePosition(position, corners[index]));
      const outline = corner < 0 ? rectangle : withVertexAt(rectangle, corner, dragged[corner] as Position);
      if (outline) this.#feature.setGeometry(toMap(outline));
    });
    return new OlFeature(points);
  }
}

/** The vertices that were not moved keep all their digits. */
function roundedWhereNew(outline: Geometry, old: Geometry): Geometry {
  const known = new Set(pathsOf(old).flat(2));
  const tidy = (value: number): number => (known.has(value) ? value : rounded(value));
  return mapPositions(outline, ([x, y]) => [tidy(x), tidy(y)]);
}
