import type { ImageMap } from "../map/image-map.js";
import type { Scene } from "../scene.js";
import { checkbox, element, input, pagedList, section } from "../ui/dom.js";
import { formatCount } from "../ui/text.js";

function sliderRow(name: string, slider: HTMLInputElement, value: HTMLElement): HTMLElement {
  return element("div", { class: "slider-row" }, element("span", {}, name), slider, value);
}

/** Switches for the segmentations and the ROIs. Hidden while the image is known to have neither. */
export function overlaySection(scene: Scene, roiCount: Promise<number>): HTMLElement {
  const { overlays, image } = scene;
  const labels = pagedList("checks", image.labels, ({ name }, index) =>
    checkbox(`Labels: ${name}`, overlays.labels.has(index), (on) => {
      if (on) overlays.labels.add(index);
      else overlays.labels.delete(index);
      scene.changed("overlays");
    }),
  );
  const root = section("Overlays", undefined, labels, image.labels.length > 0 && opacityRow(scene));
  root.hidden = image.labels.length === 0;
  void roiCount.then((count) => {
    if (count === 0) return;
    const rois = checkbox(`Regions of interest (${formatCount(count, "shape")})`, overlays.rois, (on) => {
      overlays.rois = on;
      scene.changed("overlays");
    });
    labels.before(rois);
    root.hidden = false;
  });
  return root;
}

function opacityRow(scene: Scene): HTMLElement {
  const percent = (): number => Math.round(scene.overlays.opacity * 100);
  const text = element("span", {}, `${percent()}%`);
  const slider = input({ type: "range", value: percent(), "aria-label": "Opacity of labels" }, (node) => {
    scene.overlays.opacity = node.valueAsNumber / 100;
    text.textContent = `${percent()}%`;
    scene.changed("overlays");
  });
  return sliderRow("Opacity", slider, text);
}

export function rotationSection(imageMap: ImageMap): HTMLElement {
  const { camera } = imageMap;
  const text = element("span");
  const slider = input({ type: "range", max: 359, "aria-label": "Rotation in degrees" }, (node) => {
    camera.degrees = node.valueAsNumber;
  });
  imageMap.onMove(() => {
    slider.valueAsNumber = camera.degrees;
    text.textContent = `${Math.round(camera.degrees)}°`;
  });
  return section("View", undefined, sliderRow("Rotation", slider, text));
}
