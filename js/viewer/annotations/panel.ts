import type { Roi } from "../map/roi-measure.js";
import { checkbox, element, fill, input, pagedList, section, textButton } from "../ui/dom.js";
import { formatCount } from "../ui/text.js";
import { summary } from "./caption.js";
import type { Editor } from "./editor.js";
import type { Keeper, Storage } from "./keeper.js";
import { isAnnotation, planeOf, type Shape } from "./shape.js";

const SHORT_LIST = 100;

export const STORAGE_NOTES: Record<Storage, string> = {
  kept: "Your changes are kept in this browser only. Export them for a copy that lasts.",
  partly: "This browser keeps what you drew, but not so many imported shapes. Export them to keep all.",
  unkept: "This browser cannot keep your changes. Export them before you close the page.",
};

export interface FileActions {
  onImport(files: File[]): void;
  onExport(): void;
}

function row(item: Shape | Roi, editor: Editor): HTMLElement {
  const { sizeZ, sizeT } = editor.imageMap.scene.image;
  const { z, t } = "key" in item ? planeOf(item) : item.feature.properties;
  // As the sliders count.
  const plane = [
    z !== undefined && (sizeZ > 1 || z > 0) && `Z ${z + 1}`,
    t !== undefined && (sizeT > 1 || t > 0) && `T ${t + 1}`,
  ];
  const [dot, title, size] = summary(item, editor);
  const place = element("span", { class: "hint" }, plane.filter(Boolean).join(" "));
  const button = element("button", { type: "button", class: "shape-row" }, dot, title, place, size);
  button.addEventListener("click", () => editor.reveal(item));
  return button;
}

/** In a long list the newest annotations come first, or they would be out of reach. */
function ordered(shapes: readonly Shape[]): readonly Shape[] {
  if (shapes.length <= SHORT_LIST) return shapes;
  return [...shapes.filter(isAnnotation).reverse(), ...shapes.filter((shape) => !isAnnotation(shape))];
}

/** The sheet's shapes, in rows that keep the focus as the list changes. */
function shapeList(editor: Editor): HTMLElement {
  const root = element("div");
  let listed: readonly Shape[] | undefined;
  let rows = new Map<Shape, HTMLElement>();
  const rebuild = (shapes: readonly Shape[]): void => {
    const old = rows;
    const focused = [...old.values()].findIndex((each) => each.matches(":focus"));
    const render = (shape: Shape): HTMLElement => {
      const button = old.get(shape) ?? row(shape, editor);
      rows.set(shape, button);
      return button;
    };
    rows = new Map();
    fill(root, pagedList("shape-list", ordered(shapes), render));
    if (focused >= 0) ([...rows.values()][Math.min(focused, rows.size - 1)] ?? editor).focus();
  };
  root.addEventListener("keydown", ({ key, target }) => {
    const [shape] = [...rows].find(([, button]) => button === target) ?? [];
    if (shape && (key === "Delete" || key === "Backspace"))
      editor.sheet.change(editor.sheet.shapes.filter((other) => other !== shape));
  });
  editor.watch(() => {
    if (listed !== editor.sheet.shapes) rebuild((listed = editor.sheet.shapes));
    for (const [shape, button] of rows) {
      if (shape === editor.selected) button.setAttribute("aria-current", "true");
      else button.removeAttribute("aria-current");
    }
  });
  return root;
}

function roiSection(editor: Editor): HTMLElement {
  const list = element("div");
  const root = section("Regions in the file", undefined, list);
  editor.watch(() => {
    root.hidden = editor.rois.length === 0;
    if (!root.hidden && !list.firstChild)
      list.append(pagedList("shape-list", editor.rois, (roi) => row(roi, editor)));
  });
  return root;
}

export function annotationPanel(editor: Editor, keeper: Keeper, actions: FileActions): HTMLElement {
  const { sheet } = editor;
  const accept = ".geojson,.json,.gz,application/geo+json,application/json";
  const picker = input({ type: "file", hidden: true, multiple: true, accept }, (node) => {
    actions.onImport([...(node.files ?? [])]);
    node.value = "";
  });
  const save = textButton("Export", actions.onExport, "download");
  const draw = textButton(
    "Draw",
    () => {
      editor.use("line");
      editor.focus();
    },
    "pen",
  );
  const buttons = element(
    "div",
    { class: "shape-actions" },
    draw,
    textButton("Import", () => picker.click(), "file"),
    save,
    picker,
  );
  const clear = textButton("Delete all", () => {
    editor.use("select");
    editor.focus();
    sheet.change([]);
  });
  const shown = checkbox("Show on the picture", true, (on) => editor.hide(!on));
  const count = element("span", { class: "hint" });
  const heading = element("div", { class: "shape-count" }, shown, count);
  const note = element("p", { class: "hint shape-note" });
  const update = (): void => {
    const isEmpty = sheet.shapes.length === 0;
    const advice = isEmpty
      ? "Draw to measure lengths and areas, or drop a GeoJSON file from QuPath on the picture."
      : "";
    draw.hidden = !isEmpty;
    save.hidden = clear.hidden = isEmpty;
    heading.hidden = isEmpty && !editor.isHidden;
    (shown.firstElementChild as HTMLInputElement).checked = !editor.isHidden;
    count.textContent = formatCount(sheet.shapes.length, "shape");
    note.textContent = keeper.isUnexported && keeper.storage ? STORAGE_NOTES[keeper.storage] : advice;
  };
  editor.watch(update);
  keeper.onStatus(update, editor.imageMap.scene.signal);
  return element(
    "div",
    {},
    section("Annotations", clear, buttons, note, heading, shapeList(editor)),
    roiSection(editor),
  );
}
