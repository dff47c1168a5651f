import type { ModuloAxis } from "../../types/api.js";
import type { Scene } from "../scene.js";
import { element, iconButton, input, relabel } from "../ui/dom.js";
import { Latest, sleep } from "../ui/tasks.js";
import { formatLength } from "../ui/text.js";
import { projectionMenu, projectionRangeRow } from "./projection.js";

/** Playback slows down rather than skip a plane that has not loaded. */
const FRAME_MS = 125;

/** A slider's part of a stored index: `Math.floor(index / stride) % length`. */
interface Axis {
  name: string;
  along: ModuloAxis["along"];
  stride: number;
  length: number;
  /** What a position means, where the file says. */
  describe(position: number): string | undefined;
}

function axesOf(scene: Scene): Axis[] {
  const { sizeZ, sizeT, pixelSize, modulo } = scene.image;
  const stored = (name: string, along: "z" | "t", size: number, step?: number): Axis => {
    const stride = scene.modulo(along)?.labels.length ?? 1;
    const describe = (position: number): string | undefined =>
      step && position > 0 ? formatLength(position * step) : undefined;
    return { name, along, stride, length: Math.floor(size / stride), describe };
  };
  const folded = modulo.map(({ along, type, description, unit, labels }): Axis => {
    const name = (type === "other" && description) || type.charAt(0).toUpperCase() + type.slice(1);
    const describe = (position: number): string => [labels[position], unit].filter(Boolean).join(" ");
    return { name, along, stride: 1, length: labels.length, describe };
  });
  const axes = [stored("Z", "z", sizeZ, pixelSize?.z), stored("Time", "t", sizeT), ...folded];
  return axes.filter(({ length }) => length > 1);
}

function positionOn(scene: Scene, { along, stride, length }: Axis): number {
  return Math.floor(scene.position[along] / stride) % length;
}

function moveOn(scene: Scene, axis: Axis, position: number): void {
  scene.position[axis.along] += (position - positionOn(scene, axis)) * axis.stride;
  // To choose a z is to ask for that plane.
  if (axis.along === "z") scene.projection = undefined;
  scene.changed("plane");
}

/** A slider with playback for z, t and each Modulo axis. One plays at a time. */
export class AxisSliders {
  readonly element = element("div", { class: "axes" });
  readonly #scene: Scene;
  readonly #settled: (signal: AbortSignal) => Promise<void>;
  readonly #axes: Axis[];
  readonly #playback: Latest;
  #playing: Axis | undefined;

  /** `settled` resolves once the current plane is on the screen. */
  constructor(scene: Scene, settled: (signal: AbortSignal) => Promise<void>) {
    this.#scene = scene;
    this.#settled = settled;
    this.#playback = new Latest(scene.signal);
    this.#axes = axesOf(scene);
    for (const axis of this.#axes) {
      const row = this.#row(axis);
      this.element.append(row);
      if (axis.along !== "z" || !scene.canProject) continue;
      row.append(projectionMenu(scene));
      this.element.append(projectionRangeRow(scene));
    }
    scene.on(["plane"], () => {
      if (scene.projection && this.#playing?.along === "z") this.#playback.stop();
    });
  }

  /** Moves the first slider along z or t, and stops at its ends. */
  step(along: "z" | "t", steps: number): void {
    const axis = this.#axes.find((each) => each.along === along);
    if (!axis) return;
    if (this.#playing === axis) this.#playback.stop();
    const position = positionOn(this.#scene, axis) + steps;
    if (position >= 0 && position < axis.length) moveOn(this.#scene, axis, position);
  }

  #row(axis: Axis): HTMLElement {
    const scene = this.#scene;
    const play = iconButton(`Play ${axis.name}`, "play", () => this.#toggle(axis, play));
    const slider = input({ type: "range", max: axis.length - 1, "aria-label": axis.name }, (node) => {
      if (this.#playing === axis) this.#playback.stop();
      moveOn(scene, axis, node.valueAsNumber);
    });
    const text = element("span", { class: "axis-value" });
    const update = (): void => {
      const position = positionOn(scene, axis);
      slider.valueAsNumber = position;
      text.textContent = [`${position + 1} / ${axis.length}`, axis.describe(position)]
        .filter(Boolean)
        .join(" · ");
      slider.setAttribute("aria-valuetext", text.textContent);
    };
    update();
    scene.on(["plane"], update);
    return element(
      "div",
      { class: "axis" },
      play,
      element("span", { class: "axis-name" }, axis.name),
      slider,
      text,
    );
  }

  #toggle(axis: Axis, button: HTMLButtonElement): void {
    if (this.#playing === axis) {
      this.#playback.stop();
      return;
    }
    const signal = this.#playback.start();
    this.#playing = axis;
    relabel(button, `Pause ${axis.name}`, "pause");
    signal.addEventListener("abort", () => {
      this.#playing = undefined;
      relabel(button, `Play ${axis.name}`, "play");
    });
    this.#play(axis, signal).catch((error: unknown) => signal.aborted || reportError(error));
  }

  async #play(axis: Axis, signal: AbortSignal): Promise<void> {
    for (;;) {
      moveOn(this.#scene, axis, (positionOn(this.#scene, axis) + 1) % axis.length);
      await Promise.all([this.#settled(signal), sleep(FRAME_MS, signal)]);
    }
  }
}
