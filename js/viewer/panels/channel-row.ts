import type { Histogram } from "../../types/api.js";
import { COLORMAPS } from "../link.js";
import type { ChannelSetting, Scene } from "../scene.js";
import { checkbox, element, input, textButton } from "../ui/dom.js";
import type { Notices } from "../ui/notices.js";
import { Latest } from "../ui/tasks.js";
import { WindowEditor } from "./window-editor.js";

/** Histograms wait for a slider or playback to rest. */
const HISTOGRAM_DELAY_MS = 200;

/** In the colormap menu: the lookup table or the palette that the file gives. */
const OWN_COLORS = "file";

/** One channel's switch, tint, window and gamma. */
export class ChannelRow {
  readonly element: HTMLElement;
  readonly #scene: Scene;
  readonly #setting: ChannelSetting;
  readonly #index: number;
  readonly #notices: Notices;
  readonly #editor: WindowEditor;
  readonly #toggle: HTMLElement;
  readonly #solo: HTMLButtonElement;
  readonly #measuring: Latest;
  readonly #autoContrast: Latest;
  #histogram: Histogram | undefined;
  #inView = false;
  /** A channel that is switched on without a window takes one from its histogram, which the panel can show. */
  #takesWindow = false;

  constructor(
    scene: Scene,
    setting: ChannelSetting,
    index: number,
    onSolo: () => void,
    notices: Notices,
    signal: AbortSignal,
  ) {
    this.#scene = scene;
    this.#setting = setting;
    this.#index = index;
    this.#notices = notices;
    this.#measuring = new Latest(signal);
    this.#autoContrast = new Latest(signal);
    const integers = !scene.image.dtype.startsWith("float");
    this.#editor = new WindowEditor(setting.name, integers, (window) => this.#change({ window }));
    this.#toggle = checkbox(setting.name, setting.on, (on) => {
      this.#takesWindow = scene.image.samples === 1;
      this.#change({ on });
    });
    this.#solo = textButton("Solo", onSolo);
    this.#solo.classList.add("solo");
    this.#solo.setAttribute("aria-label", `Solo ${setting.name}`);
    this.#solo.title = "Show only this channel; again to go back";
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

  /** To be called when something else may have switched the channel. */
  showSwitches(isSolo: boolean): void {
    const { on } = this.#setting;
    (this.#toggle.querySelector("input") as HTMLInputElement).checked = on;
    this.element.classList.toggle("off", !on);
    this.#solo.setAttribute("aria-pressed", String(isSolo));
  }

  #controls(): HTMLElement[] {
    const { name, gamma } = this.#setting;
    const [swatch, colormap] = this.#scene.image.samples === 1 ? this.#tintControls() : [];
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
    const solo = this.#scene.channels.length > 1 && this.#solo;
    return [
      element("div", { class: "channel-head" }, this.#toggle, auto, solo, swatch),
      this.#editor.graph,
      element("div", { class: "channel-fields" }, low, colormap, gammaLabel, high),
    ];
  }

  #tintControls(): [swatch: HTMLInputElement, menu: HTMLSelectElement] {
    const { name, color, colormap } = this.#setting;
    const usual = this.#scene.defaultChannel(this.#index);
    const hasOwnColors = usual !== undefined && usual.color === undefined;
    const menu = element(
      "select",
      { "aria-label": `${name} colormap` },
      hasOwnColors && element("option", { value: OWN_COLORS }, "file’s"),
      element("option", { value: "" }, "colour"),
      ...COLORMAPS.map((value) => element("option", { value }, value)),
    );
    menu.value = colormap ?? (color ? "" : OWN_COLORS);
    const apply = (): void => {
      if (menu.value === OWN_COLORS) this.#change({ color: undefined, colormap: undefined });
      else if (menu.value) this.#change({ colormap: menu.value });
      else this.#change({ color: swatch.value, colormap: undefined });
    };
    const swatch = input({ type: "color", value: color ?? "#ffffff", "aria-label": `${name} colour` }, () => {
      menu.value = "";
      apply();
    });
    menu.addEventListener("change", apply);
    return [swatch, menu];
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
    this.element.classList.toggle("untinted", Boolean(colormap) || !color);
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
