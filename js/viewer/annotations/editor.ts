import { onAbort } from "../../base/abort.js";
import type { ImageMap } from "../map/image-map.js";
import { isOnPlane, showsPlane } from "../map/roi-layer.js";
import { listRois, type Roi } from "../map/roi-measure.js";
import { clamp, type Scene } from "../scene.js";
import { element } from "../ui/dom.js";
import type { Notices } from "../ui/notices.js";
import { checkLimits } from "./geojson.js";
import { type Box, pathsOf } from "./geometry.js";
import { ShapeLayers } from "./layers.js";
import { flipped, itemAt } from "./map-geometry.js";
import { formatSizeOf } from "./measure.js";
import { crossesItself, isEmpty } from "./outline.js";
import { pointerReach } from "./presses.js";
import { Selection } from "./selection.js";
import { drawnShape, isLocked, movedBy, planeOf, type Shape, withOutline } from "./shape.js";
import type { Sheet } from "./sheet.js";
import { type Pen, Sketch } from "./sketch.js";
import type { AnnotationGeometry as Geometry, Position } from "./types.js";

export type Tool = "select" | Pen;

const NOT_CHANGED = "The shape was not changed";
/** What is shown from the list takes at most this share of the picture, and at least this many screen pixels. */
const REVEAL_FILL = 0.7;
const REVEAL_SIZE = 24;

/** A sheet on a map: the tool in hand, what is selected, and the changes that can be made. */
export class Editor {
  readonly imageMap: ImageMap;
  readonly sheet: Sheet;
  /** The file's own shapes. */
  rois: readonly Roi[] = [];
  /** `undefined` while the tools are put away: shapes can then be selected, but no drag moves them. */
  tool: Tool | undefined;
  sketch: Sketch | undefined;
  selected: Shape | undefined;
  /** What the pointer is over, or the ROI that was tapped. */
  pointed: Shape | Roi | undefined;
  /** The outline that is being drawn or dragged. */
  unfinished: Geometry | undefined;
  /** What the arrow keys move instead of the picture: the selected shape, or its vertex of this number. */
  held: "shape" | number | undefined;
  /** Whether the keyboard is in use, with the picture's centre as its pointer. */
  isAiming = false;
  isHidden = false;
  /** Those on the plane shown. */
  visible: readonly Shape[] = [];
  readonly #notices: Notices;
  readonly #layers: ShapeLayers;
  readonly #selection: Selection;
  readonly #listeners: (() => void)[] = [];
  #view: Scene["view"];
  /** What the unfinished shape would be if it ended at its last corner. */
  #placed: Geometry | undefined;

  constructor(imageMap: ImageMap, sheet: Sheet, notices: Notices) {
    const { scene } = imageMap;
    this.imageMap = imageMap;
    this.sheet = sheet;
    this.#view = scene.view;
    this.#notices = notices;
    this.#layers = new ShapeLayers(imageMap);
    this.#selection = new Selection(imageMap, {
      onProgress: (geometry) => this.#showUnfinished(geometry),
      onReshape: (geometry) => this.reshape(geometry),
      onMove: (right, down) => this.edit((shape) => movedBy(shape, right, down)),
    });
    sheet.onChange(() => this.#refresh(), scene.signal);
    scene.on(["plane"], () => this.#refresh());
    addEventListener("beforeunload", (event) => this.#placed && event.preventDefault(), {
      signal: scene.signal,
    });
    onAbort(scene.signal, () => {
      const placed = this.#placed;
      this.#listeners.length = 0;
      // An unfinished shape stays with its image. By then nothing that draws the sheet is listening.
      if (placed) queueMicrotask(() => this.#add(placed));
    });
    void listRois(scene).then((rois) => {
      this.rois = rois;
      if (!scene.signal.aborted) this.#changed();
    });
    this.#followPointer();
    this.#refresh();
  }

  /** Runs `listener` now, and after any member has changed. */
  watch(listener: () => void): void {
    this.#listeners.push(listener);
    listener();
  }

  focus(): void {
    this.imageMap.map.getTargetElement()?.focus({ preventScroll: true });
  }

  isOnPlane(shape: Shape): boolean {
    const { z, t } = planeOf(shape);
    return showsPlane(this.#view, z, t);
  }

  sizeOf(geometry: Geometry | null): string {
    return formatSizeOf(geometry, this.imageMap.scene.image.pixelSize);
  }

  /** An unfinished shape is kept if it can be. */
  use(tool: Tool | undefined): void {
    if (tool === this.tool) return;
    if (this.tool !== "rectangle") this.sketch?.finish();
    this.sketch?.dispose();
    this.sketch = undefined;
    if (tool && tool !== "select") {
      this.selected = undefined;
      this.sketch = new Sketch(this.imageMap, tool, {
        onProgress: (geometry) => this.#showUnfinished(geometry),
        onDone: (geometry) => this.#add(geometry),
      });
    }
    this.tool = tool;
    this.held = this.pointed = undefined;
    if (tool) this.hide(false);
    this.#changed();
  }

  hide(isHidden: boolean): void {
    if (isHidden === this.isHidden) return;
    if (isHidden) this.use(undefined);
    this.isHidden = isHidden;
    this.#refresh();
  }

  aim(isAiming: boolean): void {
    if (isAiming === this.isAiming) return;
    this.isAiming = isAiming;
    this.#changed();
  }

  hold(held: Editor["held"]): void {
    this.held = held;
    this.#changed();
  }

  select(shape: Shape | undefined): void {
    this.selected = shape;
    this.pointed = undefined;
    this.hold(undefined);
  }

  /** Selects the shape there. A ROI of the file is only described. */
  pick(position: Position): void {
    const item = this.#itemAt(position);
    this.select(item && "key" in item ? item : undefined);
    this.#point(item);
  }

  /** Brings a shape or a ROI into view, on its plane. */
  reveal(item: Shape | Roi): void {
    const { scene } = this.imageMap;
    const { z = scene.position.z, t = scene.position.t } =
      "key" in item ? planeOf(item) : item.feature.properties;
    const exists = z >= 0 && z < scene.image.sizeZ && t >= 0 && t < scene.image.sizeT;
    if (exists && !showsPlane(scene.view, z, t)) scene.showPlanes({ z, t });
    this.hide(false);
    this.look(item.box);
    if ("key" in item) this.use("select");
    this.select("key" in item ? item : undefined);
    this.#point(item);
  }

  /** Moves the picture only if the box is not to be seen well. */
  look([left, top, right, bottom]: Box): void {
    const { map, camera } = this.imageMap;
    const [size, room] = [Math.hypot(right - left, bottom - top), Math.min(...(map.getSize() ?? [1]))];
    const [x, y] = [(left + right) / 2, (top + bottom) / 2];
    if (left > right) return;
    const zoom = size > 0 ? clamp(camera.zoom, Math.min(REVEAL_SIZE / size, 4), room / size) : camera.zoom;
    const reach = Math.hypot(x - camera.center[0], y - camera.center[1]) + size / 2;
    if (zoom === camera.zoom && reach * zoom < room / 2) return;
    camera.centerOn(x, y);
    if (zoom !== camera.zoom) camera.zoomTo(zoom < camera.zoom ? zoom * REVEAL_FILL : zoom * 2);
  }

  /** Replaces the selected shape. */
  edit(change: (shape: Shape) => Shape, gesture?: string): void {
    const { selected, sheet } = this;
    if (!selected) return;
    const edited = change(selected);
    const shapes = sheet.shapes.map((shape) => (shape === selected ? edited : shape));
    sheet.change(shapes, "edit", gesture && `${gesture} ${selected.key}`);
  }

  /** Refuses an outline whose area would be wrong. */
  reshape(outline: Geometry, gesture?: string): void {
    const old = this.selected?.feature.geometry ?? null;
    if (String(pathsOf(outline)) === String(pathsOf(old))) return;
    const crosses = crossesItself(outline) && !crossesItself(old);
    const fault = crosses
      ? "An outline cannot cross itself."
      : isEmpty(outline) && "Nothing would be left of it.";
    if (fault) this.#notices.show("info", NOT_CHANGED, element("p", {}, fault));
    else this.edit((shape) => withOutline(shape, outline), gesture);
  }

  remove(): void {
    this.sheet.change(this.sheet.shapes.filter((shape) => shape !== this.selected));
  }

  /** While a shape is being drawn, its last corner goes first. */
  undo(): void {
    if (this.sketch && this.unfinished) this.sketch.removeLastCorner();
    else this.sheet.undo();
  }

  #add(geometry: Geometry): void {
    const { view } = this.imageMap.scene;
    const z = showsPlane(view) ? view.z : (view.zRange?.[0] ?? 0);
    const shape = drawnShape(geometry, { z, t: view.t });
    const shapes = [...this.sheet.shapes, shape];
    try {
      checkLimits(shapes);
    } catch (error) {
      this.#notices.fail("The shape was not added", error);
      return;
    }
    this.selected = shape;
    this.sheet.change(shapes);
  }

  #showUnfinished(geometry: Geometry | undefined): void {
    // A map that is taken down cancels its sketch.
    if (this.imageMap.scene.signal.aborted) return;
    this.unfinished = geometry;
    this.#placed = this.sketch?.placed;
    this.#changed();
  }

  #itemAt(position: Position): Shape | Roi | undefined {
    const { scene, camera } = this.imageMap;
    const reach = pointerReach() / camera.zoom;
    const shape = itemAt(this.visible, position, reach);
    if (shape || !scene.overlays.rois || this.rois.length === 0) return shape;
    const { view } = scene;
    const rois = this.rois.filter(({ feature }) => isOnPlane(feature.properties, view));
    return itemAt(rois, position, reach);
  }

  #point(item: Shape | Roi | undefined): void {
    if (item === this.pointed) return;
    this.pointed = item;
    this.#changed();
  }

  #followPointer(): void {
    const { map, camera } = this.imageMap;
    map.on("click", ({ coordinate }) => {
      this.aim(false);
      if (!this.sketch) this.pick(flipped(coordinate));
    });
    map.on("pointermove", ({ coordinate, dragging, originalEvent }) => {
      const { movementX, movementY, buttons } = originalEvent as PointerEvent;
      if (movementX !== 0 || movementY !== 0) this.aim(false);
      if (!dragging && !buttons && !this.sketch) this.#point(this.#itemAt(flipped(coordinate)));
    });
    map.getViewport()?.addEventListener("pointerleave", ({ pointerType }) => {
      if (pointerType === "mouse") this.#point(undefined);
    });
    // The click that follows a tap would land on a button that the tap has just brought up.
    map.getViewport()?.addEventListener("touchend", (event) => {
      if (this.tool && event.cancelable && map.getTargetElement()?.matches(":focus")) event.preventDefault();
    });
    this.imageMap.onMove(() => this.isAiming && this.sketch?.aim(camera.center));
  }

  #refresh(): void {
    this.#view = this.imageMap.scene.view;
    const key = this.selected?.key;
    this.visible = this.isHidden ? [] : this.sheet.shapes.filter((shape) => this.isOnPlane(shape));
    this.selected = key === undefined ? undefined : this.visible.find((shape) => shape.key === key);
    this.pointed = undefined;
    if (!this.selected) this.held = undefined;
    this.#notices.remove(NOT_CHANGED);
    this.#layers.show(this.visible);
    this.#changed();
  }

  #changed(): void {
    const { selected, held } = this;
    const drawn = selected && this.visible.includes(selected) ? selected : undefined;
    const isEditable = this.tool === "select" && drawn !== undefined && !isLocked(drawn);
    this.#layers.selected = drawn;
    this.#selection.show(drawn, isEditable, typeof held === "number" ? held : undefined);
    for (const listener of this.#listeners) listener();
  }
}
