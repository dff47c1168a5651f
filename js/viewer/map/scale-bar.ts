import { element } from "../ui/dom.js";
import { formatLength, formatValue } from "../ui/text.js";
import type { ImageMap } from "./image-map.js";

const MAX_WIDTH = 130;

/** The longest round length that fits, and its width on the screen. Pixels need not be square. */
export function measureScale({ camera, scene }: ImageMap): { label: string; width: number } {
  const { pixelSize } = scene.image;
  const { x, y } = pixelSize ?? { x: 1, y: 1 };
  const perScreenPixel = Math.hypot(x * Math.cos(camera.radians), y * Math.sin(camera.radians)) / camera.zoom;
  const longest = perScreenPixel * MAX_WIDTH;
  const decade = 10 ** Math.floor(Math.log10(longest));
  const length = decade * ([5, 2].find((step) => step * decade <= longest) ?? 1);
  return {
    label: pixelSize ? formatLength(length) : `${formatValue(length)} px`,
    width: length / perScreenPixel,
  };
}

export function scaleBar(imageMap: ImageMap): HTMLElement {
  const text = element("span");
  const bar = element("div", { class: "scale-line" });
  imageMap.onMove(() => {
    const { label, width } = measureScale(imageMap);
    text.textContent = label;
    bar.style.width = `${width}px`;
  });
  return element("div", { class: "scale-bar floating" }, text, bar);
}
