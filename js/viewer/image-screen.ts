import { shareGestures, shareKeys } from "./embedding.js";
import type { Link } from "./link.js";
import { ImageMap } from "./map/image-map.js";
import { LabelLayers } from "./map/label-layers.js";
import { presetButtons, presetsOf } from "./map/magnification.js";
import { OverlayLayer } from "./map/overlay-layer.js";
import { Overview } from "./map/overview.js";
import { projectionProgress } from "./map/projection-progress.js";
import { Readout } from "./map/readout.js";
import { addRois } from "./map/roi-layer.js";
import { scaleBar } from "./map/scale-bar.js";
import { keyboardHelp, mapTools, steerByKeyboard } from "./map/tools.js";
import type { OverlayFile } from "./overlay-file.js";
import { AxisSliders } from "./panels/axes.js";
import { channelSection } from "./panels/channels.js";
import { overlayFileSection } from "./panels/overlay-file.js";
import { overlaySection, rotationSection } from "./panels/overlays.js";
import type { Scene } from "./scene.js";
import type { Shell } from "./shell.js";
import { element } from "./ui/dom.js";

/** Puts a scene on the stage with all that steers it, and fills the Display panel. */
export async function showImage(
  shell: Shell,
  scene: Scene,
  overlay: OverlayFile,
  link: Link,
): Promise<ImageMap> {
  const { notices } = shell;
  const label = `Image. ${keyboardHelp(scene.image)}`;
  const target = element("div", { class: "map", tabindex: 0, role: "application", "aria-label": label });
  const picture = element("div", { class: "picture" }, target);
  const hasPresets = presetsOf(scene.image).length > 0;
  const presets =
    hasPresets && element("div", { class: "presets", role: "group", "aria-label": "Objective power" });
  const footer = element("div", { class: "footer" }, presets);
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

  const layers = [new OverlayLayer(imageMap, overlay, notices), new LabelLayers(imageMap, notices)];
  picture.append(mapTools(imageMap.camera), scaleBar(imageMap), new Overview(imageMap).element);
  picture.append(projectionProgress(imageMap), shareGestures(shell.element, target, scene.signal));
  footer.prepend(new Readout(imageMap, layers).element);
  if (presets) presets.append(...presetButtons(imageMap));
  display.append(
    overlaySection(scene, addRois(imageMap, notices)),
    overlayFileSection(scene, overlay, notices),
    rotationSection(imageMap),
  );
  steerByKeyboard(target, imageMap, axes);
  shareKeys(shell.element, target, scene.signal);
  imageMap.map.on("loadstart", () => {
    shell.busy = true;
  });
  imageMap.map.on("rendercomplete", () => {
    if (!scene.signal.aborted) shell.busy = false;
  });
  return imageMap;
}
