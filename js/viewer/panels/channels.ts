import type { Histogram } from "../../types/api.js";
import { COLORMAPS } from "../link.js";
import type { ChannelSetting, Scene } from "../scene.js";
import { checkbox, element, fill, input, pagedList, section, textButton } from "../ui/dom.js";
import type { Notices } from "../ui/notices.js";
import { Latest } from "../ui/tasks.js";
import { WindowEditor } from "./window-editor.js";

/** Histograms wait for a slider or playback to rest. */
const HISTOGRAM_DELAY_MS = 200;

export function channelSection(scene: Scene, notices: Notices): HTMLElement {
  const list = element("div");
  const rows = new Latest(scene.signal);
  const build = (): void => {
    const signal = rows.start();
    const row = (setting: ChannelSetting, index: number): HTMLElement =>
      new ChannelRow(scene, setting, index, notices, signal).element;
    fill(list, pagedList("channels", scene.channels, row));
  };
  const reset = textButton("Reset", () => {
    scene.resetChannels();
    build();
  });
  reset.setAttribute("aria-label", "Reset channels");
  build();
  return section(scene.channels.length > 1 ? "Channels" : "Contrast", reset, list);
}

class ChannelRow {
  readonly element: HTMLElement;
  readonly #scene: Scene;
  readonly #setting: ChannelSetting;
  readonly #index: number;
  readonly #notices: Notices;
  readonly #editor: WindowEditor;
  readonly #measuring: Latest;
  readonly #autoContrast: Latest;
  #histogram: Histogram | undefined;
  #inView = false;
  /** A channel that is switched on without a window takes one from its histogram, which the panel can show. */
  #takesWindow = false;

  constructor(scene: Scene, setting: ChannelSetting, index: number, notices: Notices, signal: AbortSignal) {
    this.#scene = scene;
    this.#setting = setting;
    this.#index = index;
    this.#notices = notices;
    this.#measuring = new Latest(signal);
    this.#autoContrast = new Latest(signal);
    const integers = !scene.image.dtype.startsWith("float");
    this.#editor = new WindowEditor(setting.name, integers, (window) => this.#change({ window }));
    this.element = element("div", { class: "channel" }, ...this.#controls());
    this.#update();

    // The graph is hidden while the channel is off or the panel closed, and then costs no request.
    const observer = new IntersectionObserver((entries) => {
      this.#inView = entries.at(-1)?.isIntersecting ?? false;
      this.#measure(0);
    });
    observer.observe(this.#editor.graph);
    signal.addEventListener("abort", () => observer.disconnect());
    scene.on(["plane"], () => signal.aborted || this.#measure(HISTOGRAM_DELAY_MS));
  }

  #controls(): HTMLElement[] {
    const { name, on, color, gamma } = this.#setting;
    const colormap = this.#colormapMenu();
    const tintable = this.#scene.image.samples === 1 && color !== undefined;
    const swatch = input({ type: "color", value: color, "aria-label": `${name} colour` }, (node) => {
      colormap.value = "";
      this.#change({ color: node.value, colormap: undefined });
    });
    const auto = textButton("Auto", () => this.#applyAutoContrast());
    auto.setAttribute("aria-label", `Auto contrast for ${name}`);
    const limits = { min: 0.1, max: 10, step: 0.1 };
    const gammaField = input(
      { type: "number", ...limits, value: gamma ?? 1, "aria-label": `${name} gamma` },
      (node) => {
        if (node.valueAsNumber > 0)
          this.#change({ gamma: node.valueAsNumber === 1 ? undefined : node.valueAsNumber });
        else node.valueAsNumber = this.#setting.gamma ?? 1;
      },
    );
    const [low, high] = this.#editor.fields;
    const gammaLabel = element("span", { class: "gamma", title: "Gamma" }, "γ", gammaField);
    const toggle = checkbox(name, on, (checked) => {
      this.#takesWindow = this.#scene.image.samples === 1;
      this.#change({ on: checked });
    });
    return [
      element("div", { class: "channel-head" }, toggle, auto, tintable && swatch),
      this.#editor.graph,
      element("div", { class: "channel-fields" }, low, tintable && colormap, gammaLabel, high),
    ];
  }

  #colormapMenu(): HTMLSelectElement {
    const options = COLORMAPS.map((value) => element("option", { value }, value));
    const plain = element("option", { value: "" }, "colour");
    const menu = element("select", { "aria-label": `${this.#setting.name} colormap` }, plain, ...options);
    menu.value = this.#setting.colormap ?? "";
    menu.addEventListener("change", () => this.#change({ colormap: menu.value || undefined }));
    return menu;
  }

  #change(change: Partial<ChannelSetting>): void {
    this.#autoContrast.stop();
    Object.assign(this.#setting, change);
    this.#update();
    this.#scene.changed("channels");
  }

  #update(): void {
    const { on, color, colormap, window } = this.#setting;
    this.element.classList.toggle("off", !on);
    this.element.style.setProperty("--tint", (!colormap && color) || "#9aa3b2");
    this.#editor.show(window, this.#histogram);
  }

  async #loadHistogram(signal: AbortSignal): Promise<Histogram> {
    const { z, t } = this.#scene.position;
    const histogram = await this.#scene.image.histogram({
      z,
      t,
      c: this.#scene.storedChannel(this.#index),
      signal,
    });
    signal.throwIfAborted();
    this.#histogram = histogram;
    const isBlank = histogram.range[0] === histogram.range[1];
    if (this.#takesWindow && !this.#setting.window && !isBlank) this.#change({ window: histogram.window });
    else this.#update();
    return histogram;
  }

  #measure(delayMs: number): void {
    this.#measuring.stop();
    if (!this.#inView) return;
    // A plane that cannot be read is reported by the map.
    this.#measuring.run(
      delayMs,
      (signal) => this.#loadHistogram(signal),
      () => {},
    );
  }

  #applyAutoContrast(): void {
    this.#autoContrast.run(
      0,
      async (signal) => this.#change({ window: (await this.#loadHistogram(signal)).window }),
      (error) => this.#notices.fail("The contrast could not be measured", error),
    );
  }
}
