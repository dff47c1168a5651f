import { element, iconButton } from "../ui/dom.js";
import type { Editor, Tool } from "./editor.js";
import { TOOL_KEYS } from "./keys.js";

const TOOL_NAMES: Record<Tool, string> = {
  select: "Select and edit",
  point: "Point",
  line: "Line",
  rectangle: "Rectangle",
  polygon: "Polygon",
  freehand: "Freehand area",
};

/** One button, which unfolds the tools. */
export function toolbar(editor: Editor): HTMLElement {
  const toggle = iconButton("Draw and measure", "pen", () => editor.use(editor.tool ? undefined : "select"));
  const tools = (Object.keys(TOOL_NAMES) as Tool[]).map((tool) => {
    const button = iconButton(TOOL_NAMES[tool], tool, () => {
      editor.use(tool);
      editor.focus();
    });
    button.title = `${TOOL_NAMES[tool]} (${TOOL_KEYS[tool]})`;
    button.setAttribute("aria-keyshortcuts", TOOL_KEYS[tool]);
    // A click without a count comes from the keyboard.
    button.addEventListener("click", ({ detail }) => editor.aim(detail === 0));
    return { tool, button };
  });
  const undo = iconButton("Undo", "undo", () => editor.undo());
  const redo = iconButton("Redo", "redo", () => editor.sheet.redo());
  const unfolded = [
    element("div", { class: "tool-group" }, ...tools.map(({ button }) => button)),
    element("div", { class: "tool-group" }, undo, redo),
  ];
  editor.watch(() => {
    toggle.setAttribute("aria-expanded", String(editor.tool !== undefined));
    for (const group of unfolded) group.hidden = editor.tool === undefined;
    for (const { tool, button } of tools) button.setAttribute("aria-pressed", String(tool === editor.tool));
    // A button that is disabled outright loses the focus.
    undo.setAttribute("aria-disabled", String(!editor.sheet.canUndo && !editor.unfinished));
    redo.setAttribute("aria-disabled", String(!editor.sheet.canRedo));
  });
  return element(
    "div",
    { class: "draw-tools floating", role: "group", "aria-label": "Drawing" },
    toggle,
    ...unfolded,
  );
}

/** Where the keyboard points. */
export function crosshair(editor: Editor): HTMLElement {
  const mark = element("div", { class: "crosshair" });
  editor.watch(() => {
    mark.hidden = !editor.isAiming || !editor.tool || editor.held !== undefined;
  });
  return mark;
}
