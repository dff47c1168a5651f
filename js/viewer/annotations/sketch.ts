import type { Coordinate } from "ol/coordinate.js";
import { never } from "ol/events/condition.js";
import LineString from "ol/geom/LineString.js";
import Point from "ol/geom/Point.js";
import Polygon from "ol/geom/Polygon.js";
import type SimpleGeometry from "ol/geom/SimpleGeometry.js";
import Draw, { type Options } from "ol/interaction/Draw.js";
import MapBrowserEvent from "ol/MapBrowserEvent.js";
import type { ImageMap } from "../map/image-map.js";
import { clamp } from "../scene.js";
import { pathsOf, rectangle } from "./geometry.js";
import { flipped, fromMap } from "./map-geometry.js";
import { formatMeasure, measure } from "./measure.js";
import { isEmpty, tidied, verticesOf } from "./outline.js";
import { isPlainPress, onSecondFinger, pointerReach } from "./presses.js";
import { DEFAULT_COLOR } from "./shape.js";
import { handleStyle, labelStyle, outlineStyles } from "./style.js";
import type { AnnotationGeometry as Geometry, Position } from "./types.js";

export type Pen = "point" | "line" | "rectangle" | "polygon" | "freehand";

const DRAW_TYPES = {
  point: "Point",
  line: "LineString",
  rectangle: "Circle",
  polygon: "Polygon",
  freehand: "Polygon",
} as const;
/** How far a freehand outline may be from the hand's path, in screen pixels. */
const FREEHAND_TOLERANCE = 0.6;

export interface SketchListener {
  /** `undefined` when there is no longer an unfinished shape. */
  onProgress(geometry: Geometry | undefined): void;
  onDone(geometry: Geometry): void;
}

/** Draws with one pen: corner by corner with clicks, taps or keys, or in one stroke. */
export class Sketch {
  readonly #imageMap: ImageMap;
  readonly #pen: Pen;
  readonly #listener: SketchListener;
  readonly #corners: Draw;
  readonly #stopListening: () => void;
  #stroke: Draw | undefined;
  /** The unfinished shape's positions on the map. The last follows the pointer. */
  #path: Coordinate[] = [];
  #isStroking = false;
  #size = "";

  constructor(imageMap: ImageMap, pen: Pen, listener: SketchListener) {
    this.#imageMap = imageMap;
    this.#pen = pen;
    this.#listener = listener;
    this.#corners = this.#addDraw(false, {
      condition: isPlainPress,
      freehandCondition: never,
      snapTolerance: pointerReach(),
    });
    this.#corners.on("drawstart", () => this.#stroke?.setActive(false));
    this.#corners.on(["drawend", "drawabort"], () => this.#stroke?.setActive(true));
    this.#corners.on("drawabort", () => this.#end());
    this.#renewStroke();
    this.#stopListening = onSecondFinger(imageMap.map, () => this.#stroke?.getActive() && this.cancel());
  }

  /** Whether a shape is being drawn corner by corner. */
  get hasCorners(): boolean {
    return this.#path.length > 0 && !this.#isStroking;
  }

  /** The line or polygon that the corners so far would make. */
  get placed(): Geometry | undefined {
    const corners = this.#path.slice(0, -1);
    if (!this.hasCorners || corners.length < 2) return undefined;
    const geometry = tidied(fromMap(this.#shape(corners, false, undefined)));
    return isEmpty(geometry) ? undefined : geometry;
  }

  /** Draws as a click there would. A second one in the same place finishes. */
  place(position: Position): void {
    const at = this.#inImage(flipped(position));
    const isAt = ([x = NaN, y = NaN]: Coordinate = []): boolean =>
      Math.hypot(x - (at[0] ?? 0), y - (at[1] ?? 0)) * this.#imageMap.camera.zoom < 1;
    const closes = DRAW_TYPES[this.#pen] === "Polygon" && isAt(this.#path[0]);
    this.aim(position);
    if (this.#pen === "point") this.#listener.onDone(tidied({ type: "Point", coordinates: flipped(at) }));
    else if (closes || isAt(this.#path.at(-2)) || (this.#pen === "rectangle" && this.#path.length > 0))
      this.finish();
    else this.#corners.appendCoordinates([at]);
  }

  /** Pulls the unfinished shape there, as a mouse would. */
  aim(position: Position): void {
    if (this.#path.length === 0) return;
    const { map } = this.#imageMap;
    const event = new MapBrowserEvent(
      "pointermove",
      map,
      new PointerEvent("pointermove", { pointerType: "mouse" }),
    );
    event.coordinate = flipped(position);
    event.pixel = map.getPixelFromCoordinate(event.coordinate) ?? [0, 0];
    // The first move after a press only tells OpenLayers that the press is over.
    for (let move = 0; move < 2; move++) this.#corners.handleEvent(event);
  }

  finish(): void {
    this.#corners.finishDrawing();
  }

  removeLastCorner(): void {
    this.#corners.removeLastPoint();
  }

  cancel(): void {
    this.#corners.abortDrawing();
    this.#renewStroke();
    this.#end();
  }

  dispose(): void {
    const { map } = this.#imageMap;
    this.cancel();
    this.#stopListening();
    for (const draw of [this.#corners, this.#stroke]) if (draw) map.removeInteraction(draw);
  }

  /** A new one forgets the press that the old one was following. */
  #renewStroke(): void {
    if (this.#pen === "point" || this.#pen === "polygon") return;
    const old = this.#stroke;
    const freehandCondition = (event: MapBrowserEvent): boolean =>
      event.type !== "pointerdown" || isPlainPress(event);
    const stroke = this.#addDraw(true, { condition: never, freehandCondition });
    this.#stroke = stroke;
    if (old) this.#imageMap.map.removeInteraction(old);
    // A press that does not move is the first of several clicks.
    stroke.on("drawabort", () => {
      const [start] = this.#path;
      this.#end();
      const isLive = stroke === this.#stroke && !this.#imageMap.scene.signal.aborted;
      if (isLive && start && this.#pen !== "freehand") this.#corners.appendCoordinates([start]);
    });
  }

  #addDraw(isStroke: boolean, options: Partial<Options>): Draw {
    const { map, camera } = this.#imageMap;
    const outline = outlineStyles(DEFAULT_COLOR, true);
    let sketched: SimpleGeometry | undefined;
    const draw = new Draw({
      ...options,
      type: DRAW_TYPES[this.#pen],
      geometryFunction: (coordinates, geometry) => {
        const path = [coordinates].flat(3) as number[];
        this.#path = path.flatMap((x, index) =>
          index % 2 ? [] : [this.#inImage([x, path[index + 1] ?? 0])],
        );
        this.#isStroking = isStroke;
        sketched = this.#shape(this.#path, isStroke, geometry as SimpleGeometry | undefined);
        this.#report(fromMap(sketched));
        return sketched;
      },
      style: (feature) => {
        if (!sketched || feature.getGeometry() !== sketched) return undefined;
        const corners = handleStyle(isStroke ? [] : this.#path.slice(0, -1).map(flipped));
        return [...outline, corners, ...labelStyle("", this.#size, verticesOf(fromMap(sketched)), camera)];
      },
    });
    draw.on("drawend", () => {
      if (!sketched) return;
      const isByHand = isStroke && this.#pen === "freehand";
      const geometry = tidied(fromMap(isByHand ? smoothed(this.#path, camera.zoom) : sketched));
      this.#end();
      if (!isEmpty(geometry)) this.#listener.onDone(geometry);
    });
    map.addInteraction(draw);
    return draw;
  }

  #shape(path: Coordinate[], isStroke: boolean, geometry: SimpleGeometry | undefined): SimpleGeometry {
    const [first = [0, 0], last = first] = [path[0], path.at(-1)];
    const set = (blank: SimpleGeometry, coordinates: unknown[]): SimpleGeometry => {
      const shape = geometry ?? blank;
      shape.setCoordinates(coordinates, "XY");
      return shape;
    };
    if (this.#pen === "point") return set(new Point(first), first);
    if (this.#pen === "line") return set(new LineString([]), isStroke ? [first, last] : path);
    const box = this.#pen === "rectangle" && pathsOf(rectangle(flipped(first), flipped(last)))[0];
    return set(new Polygon([]), [box ? box.map(flipped) : [...path, first]]);
  }

  #inImage(coordinate: Coordinate): Coordinate {
    const { width, height } = this.#imageMap.scene.image;
    const [x, y] = flipped(coordinate);
    return flipped([clamp(x, 0, width), clamp(y, 0, height)]);
  }

  #report(geometry: Geometry): void {
    const { pixelSize } = this.#imageMap.scene.image;
    const size = measure(geometry, pixelSize);
    this.#size = size.value > 0 ? formatMeasure(size, pixelSize) : "";
    this.#listener.onProgress(geometry);
  }

  #end(): void {
    this.#path = [];
    this.#listener.onProgress(undefined);
  }
}

/** As a line, since OpenLayers simplifies a polygon by snapping it to a grid. */
function smoothed(path: Coordinate[], zoom: number): Polygon {
  const line = new LineString(path).simplify(FREEHAND_TOLERANCE / zoom) as LineString;
  return new Polygon([[...line.getCoordinates(), line.getFirstCoordinate()]]);
}
