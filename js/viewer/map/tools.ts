import { element, iconButton } from "../ui/dom.js";
import type { Camera } from "./camera.js";

const PAN_STEP = 80;

export const KEYBOARD_HELP =
  "Arrow keys pan, plus and minus zoom, 0 fits the image, 1 shows actual pixels, R rotates.";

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

export function steerByKeyboard(target: HTMLElement, camera: Camera): void {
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
  ]);
  // OpenLayers cancels the default of a press that drags, and with it the focus.
  target.addEventListener("pointerdown", () => target.focus({ preventScroll: true }));
  target.addEventListener("keydown", (event) => {
    const action = actions.get(event.key);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event.shiftKey ? PAN_STEP / 10 : PAN_STEP);
  });
}
