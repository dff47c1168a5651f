import type { ChannelSetting, Scene } from "../scene.js";
import { element, input, section, textButton } from "../ui/dom.js";

/** The contrast that halves the window. */
const DOUBLING = 50;
/** The brightness that moves the window by the width of the usual one. */
const FULL_SHIFT = 200;

interface Tone {
  brightness: number;
  contrast: number;
  gamma: number;
}

type Window = [low: number, high: number];

const SLIDERS = [
  ["brightness", "Brightness", { min: -100, max: 100 }],
  ["contrast", "Contrast", { min: -100, max: 100 }],
  ["gamma", "Gamma", { min: 0.2, max: 3, step: 0.05 }],
] as const;

function toneOf({ window, gamma = 1 }: ChannelSetting, [black, white]: Window): Tone {
  const [low, high] = window ?? [black, white];
  const width = Math.abs((high - low) / (white - black));
  return {
    brightness: Math.round(((black + white - low - high) / 2 / (white - black)) * FULL_SHIFT),
    contrast: Math.round(-Math.log2(width || 2 ** -8) * DOUBLING),
    gamma,
  };
}

function windowOf({ brightness, contrast }: Tone, [black, white]: Window): Window {
  const middle = (black + white) / 2 - ((white - black) * brightness) / FULL_SHIFT;
  const reach = (white - black) / 2 / 2 ** (contrast / DOUBLING);
  return [Number((middle - reach).toPrecision(6)), Number((middle + reach).toPrecision(6))];
}

/** Brightness, contrast and gamma of a colour picture. The first two are its window's middle and width. */
export function toneSection(scene: Scene, usual: Window): HTMLElement {
  const tone = (): Tone => toneOf(scene.channels[0] as ChannelSetting, usual);
  const rows = SLIDERS.map(([key, name, limits]) => {
    const text = element("span");
    const slider = input({ type: "range", ...limits, "aria-label": name }, ({ valueAsNumber: value }) => {
      const change =
        key === "gamma"
          ? { gamma: value === 1 ? undefined : value }
          : { window: windowOf({ ...tone(), [key]: value }, usual) };
      Object.assign(scene.channels[0] as ChannelSetting, change, { on: true });
      scene.changed("channels");
    });
    const update = (): void => {
      const value = tone()[key];
      slider.valueAsNumber = value;
      text.textContent = key === "gamma" ? value.toFixed(2) : `${value > 0 ? "+" : ""}${value}`;
    };
    update();
    scene.on(["channels"], update);
    return element("div", { class: "slider-row" }, element("span", {}, name), slider, text);
  });
  const reset = textButton("Reset", () => scene.resetChannels());
  reset.setAttribute("aria-label", "Reset brightness, contrast and gamma");
  return section("Picture", reset, ...rows);
}
