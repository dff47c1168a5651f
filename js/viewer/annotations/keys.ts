import type { Editor, Tool } from "./editor.js";
import { rounded } from "./geometry.js";
import { verticesOf, withoutVertex, withVertexAfter, withVertexAt } from "./outline.js";
import { isLocked, movedBy } from "./shape.js";
import type { Position } from "./types.js";

export const TOOL_KEYS: Record<Tool, string> = {
  select: "S",
  point: "P",
  line: "L",
  rectangle: "B",
  polygon: "G",
  freehand: "F",
};

export const KEY_HELP =
  "To draw, press P for points, L for a line, B for a rectangle or G for a polygon. N goes to the next shape.";

const ARROWS = new Map<string, Position>([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, -1]],
  ["ArrowDown", [0, 1]],
]);
/** In screen pixels. With Shift it is one. */
const NUDGE = 10;

/** The key may have been passed on from a button, which would keep the Enter and the arrows that follow. */
function take(editor: Editor, tool: Tool): void {
  editor.use(tool);
  editor.focus();
}

/** Each function below gives whether it had a use for the key. */
function nudge(editor: Editor, [right, down]: Position, step: number): boolean {
  const { held, selected, imageMap } = editor;
  const geometry = selected?.feature.geometry;
  if (held === undefined || !geometry) return false;
  const { radians, zoom, upright } = imageMap.camera;
  const [across, cos, sin] = [upright.mirrored ? -right : right, Math.cos(radians), Math.sin(radians)];
  const [dx, dy] = [((across * cos + down * sin) * step) / zoom, ((down * cos - across * sin) * step) / zoom];
  if (held === "shape") {
    editor.edit((shape) => movedBy(shape, rounded(dx), rounded(dy)), "move");
    return true;
  }
  const [x = 0, y = 0] = verticesOf(geometry)[held] ?? [];
  const outline = withVertexAt(geometry, held, [rounded(x + dx), rounded(y + dy)]);
  if (outline) editor.reshape(outline, `vertex ${held}`);
  return true;
}

function hold(editor: Editor, what: "shape" | "vertex", step = 1): boolean {
  const { selected, held } = editor;
  if (!selected?.feature.geometry || isLocked(selected) || editor.unfinished) return false;
  const vertices = verticesOf(selected.feature.geometry);
  const next = typeof held === "number" ? (held + step + vertices.length) % vertices.length : 0;
  const vertex = vertices[next];
  take(editor, "select");
  if (what === "shape" || !vertex) editor.hold(held === "shape" ? undefined : "shape");
  else {
    editor.hold(next);
    editor.look([...vertex, ...vertex]);
  }
  return true;
}

function editVertex(editor: Editor, edit: typeof withoutVertex, step: number): boolean {
  const { held, selected } = editor;
  const geometry = selected?.feature.geometry;
  if (typeof held !== "number" || !geometry) return false;
  const outline = edit(geometry, held);
  if (outline) editor.reshape(outline);
  if (editor.selected !== selected) editor.hold(Math.max(0, held + step));
  return true;
}

function selectNext(editor: Editor, step: number): boolean {
  const { visible, selected } = editor;
  const index = selected ? visible.indexOf(selected) + step : Math.min(step, 0);
  const next = visible.at(index % visible.length);
  if (next) editor.reveal(next);
  return next !== undefined;
}

function remove(editor: Editor): boolean {
  if (editor.unfinished) editor.undo();
  else if (!editor.selected) return false;
  else if (!editVertex(editor, withoutVertex, -1)) editor.remove();
  return true;
}

function enter(editor: Editor): boolean {
  const { sketch, isAiming, imageMap } = editor;
  if (editor.held !== undefined) editor.hold(undefined);
  else if (sketch && editor.unfinished && !isAiming) sketch.finish();
  else {
    editor.aim(true);
    if (sketch) sketch.place(imageMap.camera.center);
    else editor.pick(imageMap.camera.center);
  }
  return true;
}

/** Backs out one step. */
function leave(editor: Editor): boolean {
  if (editor.sketch && editor.unfinished) editor.sketch.cancel();
  else if (editor.held !== undefined) editor.hold(undefined);
  else if (editor.sketch) editor.use("select");
  else if (editor.selected || editor.pointed) editor.select(undefined);
  else if (editor.tool) editor.use(undefined);
  else return false;
  return true;
}

function undoOrRedo(editor: Editor, letter: string, shiftKey: boolean): boolean {
  if (letter === "Z" && !shiftKey) editor.undo();
  else if (letter === "Z" || letter === "Y") editor.sheet.redo();
  else return false;
  return true;
}

function handle(editor: Editor, event: KeyboardEvent, rename: () => void): boolean {
  const { key, shiftKey } = event;
  const letter = key.toUpperCase();
  const step = shiftKey ? -1 : 1;
  if (event.altKey) return false;
  if (event.ctrlKey || event.metaKey) return undoOrRedo(editor, letter, shiftKey);
  const arrow = ARROWS.get(key);
  if (arrow) {
    editor.aim(true);
    return nudge(editor, arrow, shiftKey ? 1 : NUDGE);
  }
  if (key === "Enter" || (key === " " && editor.tool)) return enter(editor);
  if (key === "Escape") return leave(editor);
  if (key === "Delete" || key === "Backspace") return remove(editor);
  if (letter === "N") return selectNext(editor, step);
  if (letter === "M") return hold(editor, "shape");
  if (letter === "V") return hold(editor, "vertex", step);
  if (letter === "I") return editVertex(editor, withVertexAfter, 1);
  const tool = (Object.keys(TOOL_KEYS) as Tool[]).find((name) => TOOL_KEYS[name] === letter);
  if (tool) take(editor, tool);
  else if (letter === "H") editor.hide(!editor.isHidden);
  else if ((key === "F2" || letter === "E") && editor.selected) rename();
  else return false;
  return true;
}

/** The keys that are of no use here go on to steer the picture. */
export function editByKeyboard(target: HTMLElement, editor: Editor, rename: () => void): void {
  const listener = (event: KeyboardEvent): void => {
    if (!handle(editor, event, rename)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  target.addEventListener("keydown", listener, { capture: true });
}
