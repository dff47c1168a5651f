import { element, textButton } from "../ui/dom.js";
import type { ImageMap } from "./image-map.js";

/** Shown while a projection loads. Cancelling returns to the single plane. */
export function projectionProgress(imageMap: ImageMap): HTMLElement {
  const { map, scene } = imageMap;
  const bar = element("progress", { "aria-label": "Planes combined" });
  const cancel = textButton("Cancel", () => {
    map.getTargetElement()?.focus({ preventScroll: true });
    scene.project(undefined);
  });
  cancel.setAttribute("aria-label", "Cancel the projection");
  const card = element("div", { class: "projecting floating", hidden: true }, "Projecting", bar, cancel);
  const start = (): void => {
    bar.removeAttribute("value");
    card.hidden = !scene.projection;
  };
  imageMap.onProjectionProgress = (done, total) => {
    if (done > 0) bar.value = done / total;
  };
  map.on("loadstart", start);
  map.on("rendercomplete", () => {
    card.hidden = true;
  });
  scene.on(["plane", "channels"], start);
  return card;
}
