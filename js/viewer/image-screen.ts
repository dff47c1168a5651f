import type { Link } from "./link.js";
import { ImageMap } from "./map/image-map.js";
import { LabelLayers } from "./map/label-layers.js";
import { Overview } from "./map/overview.js";
import { Readout } from "./map/readout.js";
import { addRois } from "./map/roi-layer.js";
import { scaleBar } from "./map/scale-bar.js";
import { KEYBOARD_HELP, mapTools, steerByKeyboard } from "./map/tools.js";
import { AxisSliders } from "./panels/axes.js";
import { channelSection } from "./panels/channels.js";
import { overlaySection, rotationSection } from "./panels/overlays.js";
import type { Scene } from "./scene.js";
import type { Shell } from "./shell.js";
import { element, fill } from "./ui/dom.js";

/** Puts a scene on the stage with all that steers it, and fills the Display panel. */
export async function showImage(shell: Shell, scene: Scene, link: Link): Promise<ImageMap> {
  const { notices } = shell;
  const label = `Image. ${KEYBOARD_HELP}`;
  const target = element("div", { class: "map", tabindex: 0, role: "application", "aria-label": label });
  const picture = element("div", { class: "picture" }, target);
  const footer = element("div", { class: "footer" });
  const display = element("div", {}, !scene.image.isLabels && channelSection(scene, notices));
  const axes = new AxisSliders(scene, async (signal) => (await creating).settled(signal));

  // All that takes room from the map comes first, since the image is fitted to what is left.
  const refocus = shell.hasPassingFocus;
  shell.show(element("div", { class: "image-screen" }, picture, axes.element, footer));
  shell.busy = true;
  shell.setPanel("Display", display);
  if (scene.channels.length > 1 || scene.image.labels.length > 0) shell.suggestPanel("Display");
  if (refocus) target.focus();
  const creating = ImageMap.create(target, scene, link, notices);
  const imageMap = await creating;

  const labels = new LabelLayers(imageMap, notices);
  picture.append(mapTools(imageMap.camera), scaleBar(imageMap), new Overview(imageMap).element);
  fill(footer, new Readout(imageMap, labels).element);
  display.append(overlaySection(scene, addRois(imageMap, notices)), rotationSection(imageMap));
  steerByKeyboard(target, imageMap.camera);
  imageMap.map.on("loadstart", () => {
    shell.busy = true;
  });
  imageMap.map.on("rendercomplete", () => {
    if (!scene.signal.aborted) shell.busy = false;
  });
  return imageMap;
}
