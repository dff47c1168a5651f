import { PROJECTIONS } from "../link.js";
import type { Scene } from "../scene.js";
import { element, input } from "../ui/dom.js";

const NAMES = { max: "Max", mean: "Mean" };

export function projectionMenu(scene: Scene): HTMLElement {
  const menu = element(
    "select",
    { "aria-label": "Z projection", title: "Z projection" },
    element("option", { value: "" }, "Plane"),
    ...PROJECTIONS.map((value) => element("option", { value }, NAMES[value])),
  );
  const update = (): void => {
    menu.value = scene.projection ?? "";
  };
  menu.addEventListener("change", () => scene.project(PROJECTIONS.find((name) => name === menu.value)));
  update();
  scene.on(["plane"], update);
  return menu;
}

/** A slider with a handle for the first and the last plane, shown during a projection. */
export function projectionRangeRow(scene: Scene): HTMLElement {
  const max = scene.image.sizeZ - 1;
  const handle = (end: 0 | 1, label: string): HTMLInputElement =>
    input({ type: "range", max, "aria-label": label }, ({ valueAsNumber: z }) => {
      const [first, last] = scene.zRange;
      scene.zRange = end === 0 ? [z, Math.max(z, last)] : [Math.min(z, first), z];
      scene.changed("plane");
    });
  const handles = [handle(0, "First plane of the projection"), handle(1, "Last plane of the projection")];
  const track = element("div", { class: "range" }, ...handles);
  const name = element("span", { class: "axis-name" });
  const text = element("span", { class: "axis-value" });
  const row = element("div", { class: "axis" }, element("span"), name, track, text);
  const update = (): void => {
    const [first, last] = scene.zRange;
    row.hidden = !scene.projection;
    name.textContent = scene.projection ? NAMES[scene.projection] : "";
    text.textContent = `${first + 1}–${last + 1} / ${max + 1}`;
    for (const [end, each] of handles.entries()) {
      each.valueAsNumber = end ? last : first;
      each.setAttribute("aria-valuetext", `${each.valueAsNumber + 1} / ${max + 1}`);
    }
    track.style.setProperty("--low", String(first / max));
    track.style.setProperty("--high", String(last / max));
    track.classList.toggle("at-end", first === max);
  };
  update();
  scene.on(["plane"], update);
  return row;
}
