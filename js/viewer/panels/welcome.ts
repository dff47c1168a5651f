import { messageOf } from "../../base/errors.js";
import type { Source } from "../../types/api.js";
import { element, fill, iconButton, input, textButton } from "../ui/dom.js";
import { type IconName, icon } from "../ui/icons.js";
import { headlineOf, noticeCard } from "../ui/notices.js";

/** The start screen: the ways to open an image, why the last one failed, and the element's children. */
export class Welcome {
  readonly element: HTMLElement;
  readonly close: HTMLButtonElement;
  readonly #failure = element("div", { class: "failure" });
  readonly #url = element("input", {
    type: "text",
    inputmode: "url",
    autocapitalize: "off",
    spellcheck: "false",
    required: true,
    placeholder: "https://example.org/slide.ome.tif",
    "aria-label": "Image address",
  });
  readonly #choices: HTMLElement;

  constructor(onOpen: (source: Source) => void, onClose: () => void) {
    this.close = iconButton("Back to the image", "close", onClose);
    const form = element("form", {}, this.#url, element("button", { class: "button primary" }, "Open"));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      onOpen(this.#url.value.trim());
    });
    const dropZone = element(
      "div",
      { class: "drop-zone" },
      icon("images"),
      element("strong", {}, "Drop files or a folder here"),
      element("p", { class: "hint" }, "They are read on this device, and nothing is uploaded."),
      element(
        "div",
        { class: "choosers" },
        ...chooser("Choose files", "file", { multiple: true }, onOpen),
        ...chooser("Choose a folder", "folder", { webkitdirectory: true }, onOpen),
      ),
    );
    this.#choices = element(
      "div",
      { class: "choices" },
      element("p", { class: "brand" }, icon("logo"), "deeptile"),
      element("h2", {}, "Open an image"),
      element("p", { class: "lead" }, "ZIF, TIFF, OME-TIFF, OME-Zarr and whole slides, of any size."),
      form,
      dropZone,
    );
    const card = element("div", { class: "welcome-card" }, this.#failure, this.#choices, element("slot"));
    this.element = element("div", { class: "welcome" }, this.close, card);
    this.element.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && !this.close.hidden) onClose();
    });
  }

  /** A viewer that was given its image offers no other. */
  set offersChoices(offers: boolean) {
    this.#choices.hidden = !offers;
  }

  showFailure(error: unknown, url?: string, onRetry?: () => void): void {
    const message = element("p", {}, messageOf(error));
    fill(
      this.#failure,
      noticeCard("error", headlineOf(error), message, onRetry && textButton("Try again", onRetry)),
    );
    if (url) this.#url.value = url;
  }

  clearFailure(): void {
    fill(this.#failure);
  }

  focus(): void {
    this.#url.focus();
  }
}

export function chooser(
  label: string,
  iconName: IconName,
  kind: Record<string, boolean>,
  onOpen: (files: File[]) => void,
): HTMLElement[] {
  const picker = input({ type: "file", hidden: true, ...kind }, (node) => {
    const files = [...(node.files ?? [])];
    node.value = "";
    if (files.length > 0) onOpen(files);
  });
  return [textButton(label, () => picker.click(), iconName), picker];
}
