import type { ChannelView, Image, ModuloAxis, View } from "../types/api.js";
import type { Link } from "./link.js";

/** For a channel that neither the file nor the library gives a colour. */
const SPARE_COLORS = ["#00ffff", "#ff00ff", "#ffff00", "#ff8000", "#00ff00", "#ff0000", "#4080ff", "#ffffff"];
const DEFAULT_LABEL_OPACITY = 0.5;

export interface ChannelSetting extends Omit<ChannelView, "index"> {
  name: string;
  on: boolean;
}

/** "plane" is z, t, a Modulo position or the projection; "camera" is the centre, zoom and rotation. */
type Topic = "plane" | "channels" | "overlays" | "camera";

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

/** Those of the channels that the image has. If it lacks them all, they say nothing about it. */
export function channelsIn(image: Image, channels: ChannelView[] | undefined): ChannelView[] | undefined {
  const usable = channels?.filter(({ index }) => index < image.channels.length);
  return channels?.length && !usable?.length ? undefined : usable;
}

/** One image and how the user has chosen to see it. The panels and the map share it. */
export class Scene {
  readonly image: Image;
  /** Aborts when the image leaves the screen. */
  readonly signal: AbortSignal;
  /** `z` and `t` are stored indices. `c` is the position on the Modulo axis along the channels. */
  readonly position: { z: number; c: number; t: number };
  /** The positions of a Modulo axis along the channels share one setting. */
  readonly channels: ChannelSetting[];
  readonly overlays: { rois: boolean; labels: Set<number>; opacity: number };
  /** How the planes of `zRange` are combined, if they are. */
  projection: View["project"];
  zRange: [first: number, last: number] = [0, 0];
  readonly #events = new EventTarget();
  readonly #defaults: ChannelView[];
  #channelsEdited: boolean;

  constructor(image: Image, defaults: ChannelView[], link: Link, signal: AbortSignal) {
    this.image = image;
    this.signal = signal;
    this.#defaults = defaults;
    const linked = channelsIn(image, link.channels);
    this.position = { z: 0, c: (linked?.[0]?.index ?? 0) % this.#cycleLength, t: 0 };
    this.showPlanes(link);
    this.channels = this.#settings(linked ?? defaults);
    this.#channelsEdited = linked !== undefined;
    this.overlays = {
      rois: link.rois !== 0,
      labels: new Set(link.labels?.filter((index) => index < image.labels.length)),
      opacity: clamp(link.opacity ?? DEFAULT_LABEL_OPACITY, 0, 1),
    };
  }

  on(topics: Topic[], listener: () => void): void {
    for (const topic of topics) this.#events.addEventListener(topic, listener, { signal: this.signal });
  }

  /** To be called after changing any member. */
  changed(topic: Topic): void {
    if (topic === "channels") this.#channelsEdited = true;
    this.#events.dispatchEvent(new Event(topic));
  }

  /** Takes z, t and the projection from a link. */
  showPlanes({ z, t, project, zRange = [0, Number.POSITIVE_INFINITY] }: Link): void {
    const { defaultPlane, sizeZ, sizeT } = this.image;
    this.position.z = Math.min(z ?? defaultPlane.z, sizeZ - 1);
    this.position.t = Math.min(t ?? defaultPlane.t, sizeT - 1);
    this.zRange = [Math.min(zRange[0], sizeZ - 1), Math.min(zRange[1], sizeZ - 1)];
    this.project(this.canProject ? project : undefined);
  }

  /** Neither object IDs nor the angles or phases that are folded into z can be combined. */
  get canProject(): boolean {
    return this.image.sizeZ > 1 && !this.image.isLabels && (this.modulo("z")?.labels.length ?? 1) === 1;
  }

  project(projection: View["project"]): void {
    this.projection = projection;
    this.changed("plane");
  }

  /** How a setting is drawn by default, if it is on by default. */
  defaultChannel(setting: number): ChannelView | undefined {
    return this.#defaults.find(({ index }) => Math.floor(index / this.#cycleLength) === setting);
  }

  resetChannels(): void {
    for (const [index, setting] of this.#settings(this.#defaults).entries()) this.channels[index] = setting;
    this.#channelsEdited = false;
    this.#events.dispatchEvent(new Event("channels"));
  }

  modulo(along: ModuloAxis["along"]): ModuloAxis | undefined {
    return this.image.modulo.find((axis) => axis.along === along);
  }

  /** The stored channel that a setting now applies to. */
  storedChannel(setting: number): number {
    return setting * this.#cycleLength + this.position.c;
  }

  get plane(): { z: number; t: number } {
    return { z: this.position.z, t: this.position.t };
  }

  /** The plane, or those of the projection. */
  get planes(): View & { z: number; t: number } {
    return { ...this.plane, ...this.#projected };
  }

  get view(): View & { z: number; t: number; channels: ChannelView[] } {
    const channels = this.channels.flatMap(({ on, color, colormap, window, gamma }, setting) =>
      on ? [{ index: this.storedChannel(setting), color, colormap, window, gamma }] : [],
    );
    return { ...this.planes, channels };
  }

  get link(): Link {
    const { rois, labels, opacity } = this.overlays;
    return {
      z: this.image.sizeZ > 1 ? this.position.z : undefined,
      t: this.image.sizeT > 1 ? this.position.t : undefined,
      ...this.#projected,
      channels: this.#channelsEdited || this.position.c > 0 ? this.view.channels : undefined,
      rois: rois ? undefined : 0,
      labels: labels.size > 0 ? [...labels] : undefined,
      opacity: labels.size > 0 ? opacity : undefined,
    };
  }

  get #projected(): Pick<View, "project" | "zRange"> {
    const [first, last] = this.zRange;
    if (!this.projection) return {};
    return {
      project: this.projection,
      zRange: last - first + 1 < this.image.sizeZ ? [first, last] : undefined,
    };
  }

  get #cycleLength(): number {
    return this.modulo("c")?.labels.length ?? 1;
  }

  #settings(shown: ChannelView[]): ChannelSetting[] {
    const bySetting = (views: ChannelView[]): Map<number, ChannelView> =>
      new Map(views.toReversed().map((view) => [Math.floor(view.index / this.#cycleLength), view]));
    const [chosen, defaults] = [bySetting(shown), bySetting(this.#defaults)];
    const firsts = this.image.channels.filter((_, index) => index % this.#cycleLength === 0);
    return firsts.map((channel, setting) => {
      const [view, usual] = [chosen.get(setting), defaults.get(setting)];
      // A tint would be multiplied into a colour picture.
      const needsTint = !usual && this.image.samples === 1;
      const spare = needsTint ? (channel.color ?? SPARE_COLORS[setting % SPARE_COLORS.length]) : undefined;
      return {
        name: channel.name || `Channel ${setting + 1}`,
        on: view !== undefined,
        color: view?.color ?? usual?.color ?? spare,
        colormap: view?.color ? view.colormap : (view?.colormap ?? usual?.colormap),
        window: view?.window ?? usual?.window ?? channel.window,
        gamma: (view ?? usual)?.gamma,
      };
    });
  }
}
