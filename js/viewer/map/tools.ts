import type { Image } from "../../types/api.js";
import type { AxisSliders } from "../panels/axes.js";
import { element, iconButton } from "../ui/dom.js";
import type { Camera } from "./camera.js";
import type { ImageMap } from "./image-map.js";
import { presetsOf } from "./magnification.js";

const PAN_STEP = 80;

export function keyboardHelp(image: Image): string {
  const sentences = [
    "Arrow keys pan, plus and minus zoom, 0 fits the image, 1 shows actual pixels, R rotates.",
    presetsOf(image).length > 0 && "Digits from 2 choose an objective power.",
    image.sizeZ > 1 && "Comma and full stop step through z.",
    image.sizeT > 1 && "Square brackets step through time.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** Shortcuts are the browser's. But many keyboards type a bracket with AltGr or Option. */
function isShortcut({ key, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
  return metaKey || (altKey ? key !== "[" && key !== "]" : ctrlKey);
}

export function mapTools(camera: Camera): HTMLElement {
  const nextQuarter = (): void => {
    camera.degrees = (Math.floor(camera.degrees / 90) + 1) * 90;
  };
  return element(
    "div",
    { class: "map-tools floating" },
    iconButton("Zoom in", "plus", () => camera.zoomBy(2)),
    iconButton("Zoom out", "minus", () => camera.zoomBy(0.5)),
    iconButton("Fit the image", "fit", () => camera.fit()),
    iconButton("Rotate a quarter turn", "rotate", nextQuarter),
  );
}

export function steerByKeyboard(target: HTMLElement, { camera, scene }: ImageMap, axes: AxisSliders): void {
  const turn = (degrees: number): void => {
    camera.degrees += degrees;
  };
  const actions = new Map<string, (step: number) => void>([
    ["ArrowLeft", (step) => camera.pan(-step, 0)],
    ["ArrowRight", (step) => camera.pan(step, 0)],
    ["ArrowUp", (step) => camera.pan(0, -step)],
    ["ArrowDown", (step) => camera.pan(0, step)],
    ["+", () => camera.zoomBy(2)],
    ["=", () => camera.zoomBy(2)],
    ["-", () => camera.zoomBy(0.5)],
    ["0", () => camera.fit()],
    ["1", () => camera.zoomTo(1)],
    ["r", () => turn(15)],
    ["R", () => turn(-15)],
    [",", () => axes.step("z", -1)],
    [".", () => axes.step("z", 1)],
    ["[", () => axes.step("t", -1)],
    ["]", () => axes.step("t", 1)],
  ]);
  for (const { key, zoom } of presetsOf(scene.image)) actions.set(key, () => camera.zoomTo(zoom));
  target.addEventListener("keydown", (event) => {
    const action = actions.get(event.key);
    if (!action || isShortcut(event)) return;
    event.preventDefault();
    action(event.shiftKey ? PAN_STEP / 10 : PAN_STEP);
  });
}
