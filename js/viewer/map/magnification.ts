// Zoom as a pathologist reads it. At the objective's own power, one image pixel is one screen pixel.
import type { Image } from "../../types/api.js";
import { element } from "../ui/dom.js";
import type { ImageMap } from "./image-map.js";

const USUAL_POWERS = [2, 5, 10, 20, 40];
/** 0 and 1 fit the image and show actual pixels. */
const FIRST_KEY = 2;

/** The usual powers up to twice the objective's, and its own if that is higher than all. */
export function presetsOf({ magnification }: Image): { power: number; zoom: number; key: string }[] {
  if (!magnification) return [];
  const powers = USUAL_POWERS.filter((power) => power <= 2 * magnification);
  if (magnification > Math.max(...USUAL_POWERS)) powers.push(magnification);
  return powers.map((power, index) => ({
    power,
    zoom: power / magnification,
    key: String(FIRST_KEY + index),
  }));
}

function formatPower(power: number): string {
  return `${Number(power.toPrecision(power < 10 ? 2 : 3))}×`;
}

export function formatZoom({ magnification }: Image, zoom: number): string {
  if (magnification) return formatPower(zoom * magnification);
  return `${Number((zoom * 100).toPrecision(zoom < 1 ? 2 : 3))}%`;
}

export function presetButtons(imageMap: ImageMap): HTMLElement[] {
  const { camera, scene } = imageMap;
  return presetsOf(scene.image).map(({ power, zoom, key }) => {
    const title = `Zoom to ${formatPower(power)}${zoom > 1 ? ", beyond what was scanned" : ""} (${key})`;
    const button = element("button", { type: "button", title, "aria-keyshortcuts": key }, formatPower(power));
    button.addEventListener("click", () => camera.zoomTo(zoom));
    imageMap.onMove(() =>
      button.setAttribute("aria-pressed", String(Math.abs(camera.zoom / zoom - 1) < 1e-3)),
    );
    return button;
  });
}
