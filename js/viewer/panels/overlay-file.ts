import type { OverlayFile } from "../overlay-file.js";
import type { Scene } from "../scene.js";
import { element, fill, input, section, textButton } from "../ui/dom.js";
import type { Notices } from "../ui/notices.js";
import { formatSize } from "../ui/text.js";
import { ChannelList } from "./channels.js";
import { chooser } from "./welcome.js";

/** The ways to lay a second file over the picture and, once one is there, its opacity and colours. */
export function overlayFileSection(picture: Scene, file: OverlayFile, notices: Notices): HTMLElement {
  const content = element("div", { class: "overlay-file" });
  let isChoosing = false;
  const action = textButton("", () => {
    isChoosing = !isChoosing && !file.source;
    if (file.source) file.choose(undefined);
    else show();
    if (isChoosing) content.scrollIntoView({ block: "nearest" });
  });
  const choices = choiceForm((source) => {
    action.focus();
    file.choose(source);
  });
  const show = (): void => {
    const verb = file.source ? "Remove" : isChoosing ? "Cancel" : "Add";
    action.textContent = verb;
    action.setAttribute("aria-label", verb === "Add" ? "Add an overlay" : `${verb} the overlay`);
    fill(content, ...(file.source ? controls(picture, file, notices) : [isChoosing && choices]));
  };
  let { source, opened, hasFailed } = file;
  picture.on(["overlays"], () => {
    if (source === file.source && opened === file.opened && hasFailed === file.hasFailed) return;
    ({ source, opened, hasFailed } = file);
    show();
  });
  show();
  return section("Overlay file", action, content);
}

function choiceForm(onChoose: (source: string | File[]) => void): HTMLElement {
  const url = element("input", {
    type: "text",
    inputmode: "url",
    autocapitalize: "off",
    spellcheck: "false",
    required: true,
    placeholder: "Address of a mask or heat map",
    "aria-label": "Overlay address",
  });
  const form = element("form", {}, url, element("button", { class: "button" }, "Open"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (url.value.trim()) onChoose(url.value.trim());
  });
  const choosers = [
    ...chooser("Choose files", "file", { multiple: true }, onChoose),
    ...chooser("A folder", "folder", { webkitdirectory: true }, onChoose),
  ];
  return element("div", {}, form, element("div", { class: "choosers" }, ...choosers));
}

function controls(picture: Scene, file: OverlayFile, notices: Notices): HTMLElement[] {
  const name = element("strong", {}, file.name);
  if (file.hasFailed)
    return [
      name,
      element("p", { class: "hint" }, "It could not be opened."),
      textButton("Try again", () => file.retry()),
    ];
  if (!file.opened) return [name, element("p", { class: "hint", role: "status" }, "Opening…")];
  const { scene, note } = file.opened;
  const percent = (): number => Math.round(file.opacity * 100);
  const text = element("span", {}, `${percent()}%`);
  const slider = input(
    { type: "range", value: percent(), "aria-label": "Opacity of the overlay" },
    (node) => {
      file.opacity = node.valueAsNumber / 100;
      text.textContent = `${percent()}%`;
      picture.changed("overlays");
    },
  );
  const hasOwnColors = scene.image.isLabels || (scene.image.samples > 1 && scene.channels.length === 1);
  return [
    name,
    element("p", { class: "hint" }, `${formatSize(scene.image)}. ${note}`),
    element("div", { class: "slider-row" }, element("span", {}, "Opacity"), slider, text),
    ...(hasOwnColors ? [] : [new ChannelList(scene, notices).element]),
  ];
}
