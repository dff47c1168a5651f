import type { ChannelSetting, Scene } from "../scene.js";
import { element, fill, input, pagedList, section, textButton } from "../ui/dom.js";
import type { Notices } from "../ui/notices.js";
import { Latest } from "../ui/tasks.js";
import { ChannelRow } from "./channel-row.js";
import { toneSection } from "./tone.js";

/** Up to this many channels are taken in at a glance, and need no search. */
const FEW_CHANNELS = 6;

export function channelSection(scene: Scene, notices: Notices): HTMLElement {
  const { window } = scene.defaultChannel(0) ?? {};
  const isColorPicture = scene.image.samples > 1 && scene.channels.length === 1;
  if (isColorPicture && window && window[0] !== window[1]) return toneSection(scene, window);
  const list = new ChannelList(scene, notices);
  const reset = textButton("Reset", () => list.reset());
  reset.setAttribute("aria-label", "Reset channels");
  return section(scene.channels.length > 1 ? "Channels" : "Contrast", reset, list.element);
}

/** A row for each channel, and for many of them a search and switches for all that it finds. */
export class ChannelList {
  readonly element: HTMLElement;
  readonly #scene: Scene;
  readonly #notices: Notices;
  readonly #list = element("div");
  readonly #count = element("span", { class: "hint", role: "status" });
  /** Each is built when it is first listed. */
  readonly #rows = new Map<number, ChannelRow>();
  readonly #rowsLifetime: Latest;
  #rowsSignal: AbortSignal;
  #query = "";
  /** The channel that is shown alone, and those that were on before any was. */
  #solo: { setting: ChannelSetting; before: ChannelSetting[] } | undefined;

  constructor(scene: Scene, notices: Notices) {
    this.#scene = scene;
    this.#notices = notices;
    this.#rowsLifetime = new Latest(scene.signal);
    this.#rowsSignal = this.#rowsLifetime.start();
    this.element = element("div", {}, scene.channels.length > FEW_CHANNELS && this.#tools(), this.#list);
    scene.on(["channels"], () => this.#update());
    this.#listMatches();
  }

  reset(): void {
    this.#rowsSignal = this.#rowsLifetime.start();
    this.#rows.clear();
    this.#scene.resetChannels();
    this.#listMatches();
  }

  #tools(): HTMLElement {
    const attributes = { type: "search", placeholder: "Search channels", "aria-label": "Search channels" };
    const search = input(attributes, ({ value }) => {
      this.#query = value.trim().toLowerCase();
      this.#listMatches();
    });
    const switchAll = (label: string, on: boolean): HTMLElement =>
      textButton(label, () => {
        for (const [, setting] of this.#matches) setting.on = on;
        this.#scene.changed("channels");
      });
    const switches = [switchAll("All on", true), switchAll("All off", false)];
    return element("div", { class: "channel-tools" }, search, this.#count, ...switches);
  }

  get #matches(): [number, ChannelSetting][] {
    return [...this.#scene.channels.entries()].filter(([, { name }]) =>
      name.toLowerCase().includes(this.#query),
    );
  }

  #listMatches(): void {
    const render = ([index, setting]: [number, ChannelSetting]): HTMLElement => {
      const solo = (): void => this.#toggleSolo(setting);
      const row =
        this.#rows.get(index) ??
        new ChannelRow(this.#scene, setting, index, solo, this.#notices, this.#rowsSignal);
      this.#rows.set(index, row);
      return row.element;
    };
    fill(this.#list, pagedList("channels", this.#matches, render));
    this.#update();
  }

  #toggleSolo(setting: ChannelSetting): void {
    const { channels } = this.#scene;
    const before = this.#solo?.before ?? channels.filter(({ on }) => on);
    this.#solo = this.#solo?.setting === setting ? undefined : { setting, before };
    const wanted = new Set(this.#solo ? [setting] : before);
    for (const each of channels) each.on = wanted.has(each);
    this.#scene.changed("channels");
  }

  #update(): void {
    const { channels } = this.#scene;
    const on = channels.filter((setting) => setting.on);
    if (on.length !== 1 || on[0] !== this.#solo?.setting) this.#solo = undefined;
    for (const [index, row] of this.#rows) row.showSwitches(channels[index] === this.#solo?.setting);
    const found = this.#query ? `${this.#matches.length || "None"} found · ` : "";
    const count = `${found}${on.length} of ${channels.length} on`;
    if (this.#count.textContent !== count) this.#count.textContent = count;
  }
}
