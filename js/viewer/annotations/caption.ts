import { type Roi, sizeOfRoi } from "../map/roi-measure.js";
import { DEFAULT_ROI_COLOR } from "../map/roi-style.js";
import { element, fill, iconButton, input, textButton } from "../ui/dom.js";
import type { Editor, Tool } from "./editor.js";
import {
  classNamed,
  classOf,
  isLocked,
  nameOf,
  rgbOf,
  type Shape,
  titleOf,
  withProperties,
} from "./shape.js";

const MAX_SUGGESTED_CLASSES = 50;

const POINTER_HINTS: Record<Tool, string> = {
  select: "Choose a tool, or a shape to edit",
  point: "Click to place a point",
  line: "Drag a line, or click each bend",
  rectangle: "Drag a rectangle",
  polygon: "Click each corner",
  freehand: "Drag around an area",
};

function hintOf({ tool, held, isAiming, unfinished, selected, isHidden, sheet }: Editor): string {
  if (isHidden && sheet.shapes.length > 0) return "Annotations are hidden";
  if (!tool) return "";
  if (held === "shape") return "Arrows move the shape. Enter lets go";
  if (held !== undefined) return `Arrows move vertex ${held + 1}. V: the next. I: a new one`;
  if (tool === "select" && selected) return isAiming ? "M moves it, V takes a vertex, E names it" : "";
  if (isAiming && tool === "select") return "Enter selects at the cross. N goes to the next shape";
  if (isAiming && unfinished && tool !== "rectangle") return "Enter adds a corner, and twice finishes";
  if (isAiming) return "Arrows move the picture. Enter draws at the cross";
  if (unfinished || selected) return "";
  return matchMedia("(pointer: coarse)").matches
    ? POINTER_HINTS[tool].replace(/click/i, tapFor)
    : POINTER_HINTS[tool];
}

function tapFor(click: string): string {
  return click === "Click" ? "Tap" : "tap";
}

/** A live region speaks again whenever its text is set. */
function setText(node: HTMLElement, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** A colour, a title and a length or area, on one line. */
export function summary(item: Shape | Roi, editor: Editor): HTMLElement[] {
  const dot = element("i", { class: "dot" });
  const size = element("b", { class: "shape-size" });
  if ("key" in item) size.textContent = editor.sizeOf(item.feature.geometry);
  else void sizeOfRoi(item, editor.imageMap.scene.image.pixelSize).then((text) => setText(size, text));
  dot.style.backgroundColor =
    "key" in item ? item.color : (item.feature.properties.strokeColor ?? DEFAULT_ROI_COLOR);
  return [dot, element("span", { class: "shape-title" }, "key" in item ? titleOf(item) : item.title), size];
}

/** The selected shape's colour, name and class. */
class ShapeForm {
  readonly element: HTMLElement;
  readonly name: HTMLInputElement;
  readonly #editor: Editor;
  readonly #color: HTMLInputElement;
  readonly #class: HTMLInputElement;
  readonly #classes = element("datalist", { id: "annotation-classes" });
  readonly #lock: HTMLButtonElement;
  #shown: Shape | undefined;

  constructor(editor: Editor) {
    const text = { type: "text", autocomplete: "off", spellcheck: "false", enterkeyhint: "done" };
    const set = (changes: Parameters<typeof withProperties>[1], gesture?: string): void =>
      editor.edit((shape) => withProperties(shape, changes), gesture);
    this.#editor = editor;
    this.#color = input(
      { type: "color", "aria-label": "Colour of the shape", title: "Colour" },
      ({ value }) => set({ color: rgbOf(value) }, "color"),
    );
    this.name = input({ ...text, "aria-label": "Name", placeholder: "Name" }, ({ value }) =>
      set({ name: value || undefined }, "name"),
    );
    this.#class = input(
      { ...text, "aria-label": "Class", placeholder: "Class", list: this.#classes.id },
      ({ value }) => set({ classification: classNamed(value, editor.sheet.shapes) }, "class"),
    );
    this.#class.addEventListener("focus", () => this.#suggestClasses());
    this.#lock = iconButton("Locked", "lock", () =>
      set({ isLocked: (this.#shown && !isLocked(this.#shown)) || undefined }),
    );
    const remove = iconButton("Delete the shape", "trash", () => {
      editor.focus();
      editor.remove();
    });
    const controls = [this.#color, this.name, this.#class, this.#classes, this.#lock, remove];
    this.element = element(
      "div",
      { class: "shape-form", role: "group", "aria-label": "Selected shape" },
      ...controls,
    );
    this.element.addEventListener("keydown", (event) => {
      const isTyped = event.target === this.name || event.target === this.#class;
      if (event.isComposing || !(event.key === "Escape" || (event.key === "Enter" && isTyped))) return;
      event.preventDefault();
      editor.focus();
    });
  }

  show(shape: Shape | undefined): void {
    if (shape === this.#shown && this.element.hidden === !shape) return;
    const isSame = shape?.key === this.#shown?.key;
    if (!shape && this.element.matches(":focus-within")) this.#editor.focus();
    this.#shown = shape;
    this.element.hidden = !shape;
    if (!shape) return;
    // What is being typed stays as it is typed.
    if (!isSame || !this.name.matches(":focus")) this.name.value = nameOf(shape);
    if (!isSame || !this.#class.matches(":focus")) this.#class.value = classOf(shape);
    this.#color.value = shape.color;
    this.#lock.setAttribute("aria-pressed", String(isLocked(shape)));
  }

  #suggestClasses(): void {
    const names = [...new Set(this.#editor.sheet.shapes.map(classOf))].filter(Boolean);
    fill(
      this.#classes,
      ...names.slice(0, MAX_SUGGESTED_CLASSES).map((value) => element("option", { value })),
    );
  }
}

/** The card at the foot of the picture: what is pointed at, being drawn or selected, and what to do next. */
export class Caption {
  readonly element: HTMLElement;
  readonly #editor: Editor;
  readonly #form: ShapeForm;
  readonly #summary = element("div", { class: "shape-summary" });
  readonly #progress = element("b", { class: "shape-size" });
  readonly #hint = element("p", { class: "hint" });
  readonly #spoken = element("p", { class: "spoken", role: "status" });
  readonly #finish: HTMLElement;
  readonly #cancel: HTMLElement;
  readonly #card: HTMLElement;
  #described: Shape | Roi | undefined;

  constructor(editor: Editor) {
    const thenFocus = (action: () => void) => (): void => {
      editor.focus();
      action();
    };
    this.#editor = editor;
    this.#form = new ShapeForm(editor);
    this.#finish = textButton(
      "Finish",
      thenFocus(() => editor.sketch?.finish()),
    );
    this.#cancel = textButton(
      "Cancel",
      thenFocus(() => editor.sketch?.cancel()),
    );
    const line = element(
      "div",
      { class: "caption-line" },
      this.#summary,
      this.#progress,
      this.#finish,
      this.#cancel,
    );
    this.#card = element("div", { class: "caption floating" }, line, this.#form.element, this.#hint);
    this.element = element("div", { class: "caption-place" }, this.#card, this.#spoken);
    editor.watch(() => this.#update());
  }

  rename(): void {
    if (!this.#editor.tool) this.#editor.use("select");
    this.#form.name.focus();
    this.#form.name.select();
  }

  #update(): void {
    const editor = this.#editor;
    const { tool, selected, pointed, unfinished, sketch } = editor;
    const edited = tool && !unfinished ? selected : undefined;
    const described = unfinished ? undefined : (edited ?? pointed ?? selected);
    const hint = hintOf(editor);
    if (described !== this.#described) fill(this.#summary, ...(described ? summary(described, editor) : []));
    this.#described = described;
    this.#form.show(edited);
    this.#card.classList.toggle("editing", edited !== undefined);
    this.element.parentElement?.classList.toggle("with-card", edited !== undefined);
    setText(this.#progress, unfinished ? editor.sizeOf(unfinished) : "");
    setText(this.#hint, described && !edited ? "" : hint);
    this.#cancel.hidden = !sketch?.hasCorners;
    this.#finish.hidden = !sketch?.hasCorners || tool === "rectangle";
    this.#card.hidden = !described && !unfinished && !hint;
    const selection = selected && `${titleOf(selected)}, ${editor.sizeOf(selected.feature.geometry)}`;
    setText(this.#spoken, [!unfinished && selection, hint].filter(Boolean).join(". "));
  }
}
