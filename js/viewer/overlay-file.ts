import { onAbort } from "../base/abort.js";
import { open } from "../index.js";
import type { ChannelView, Image, Source } from "../types/api.js";
import { nameOf } from "./drop.js";
import type { Link } from "./link.js";
import { fitOverlay, layOver, overlayChannels } from "./overlay-image.js";
import { clamp, Scene } from "./scene.js";
import { type Notices, warningList } from "./ui/notices.js";
import { Latest } from "./ui/tasks.js";

const DEFAULT_OPACITY = 0.5;
const FAILED = "The overlay could not be opened";
const WARNED = "The overlay has problems that were worked around";

export interface OpenOverlay {
  /** The file's first image, with the picture as its parent. */
  placed: Image;
  /** Its channels and plane. The signal aborts when it is taken off. */
  scene: Scene;
  /** How it was placed, in words. */
  note: string;
}

/** A second file over a scene's picture. Each change is announced as one of that scene's overlays. */
export class OverlayFile {
  /** What was chosen. It outlasts a failure to open it, and so stays in the link. */
  source: Source | undefined;
  opened: OpenOverlay | undefined;
  hasFailed = false;
  opacity: number;
  readonly #picture: Scene;
  readonly #notices: Notices;
  readonly #lifetime: Latest;
  #linkedChannels: ChannelView[] | undefined;

  /** `files` are those that lay over this picture when it was last shown. A link cannot name them. */
  constructor(picture: Scene, link: Link, files: Source | undefined, notices: Notices) {
    this.#picture = picture;
    this.#notices = notices;
    this.#lifetime = new Latest(picture.signal);
    this.opacity = clamp(link.overlayOpacity ?? DEFAULT_OPACITY, 0, 1);
    this.choose(link.overlay ?? files, link.overlayChannels);
  }

  get link(): Link {
    if (!this.source) return {};
    return {
      overlay: typeof this.source === "string" ? this.source : undefined,
      overlayOpacity: this.opacity === DEFAULT_OPACITY ? undefined : this.opacity,
      overlayChannels: this.opened ? this.opened.scene.link.channels : this.#linkedChannels,
    };
  }

  /** Replaces the overlay, or without a source takes it off. A failure is shown. */
  choose(source: Source | undefined, channels?: ChannelView[]): void {
    const signal = this.#lifetime.start();
    this.source = source;
    this.opened = undefined;
    this.hasFailed = false;
    this.#linkedChannels = channels;
    for (const headline of [FAILED, WARNED]) this.#notices.remove(headline);
    this.#picture.changed("overlays");
    if (!source) return;
    this.#open(source, signal).catch((error: unknown) => {
      if (signal.aborted) return;
      this.hasFailed = true;
      this.#picture.changed("overlays");
      this.#notices.fail(FAILED, error);
    });
  }

  retry(): void {
    this.choose(this.source, this.#linkedChannels);
  }

  get name(): string {
    return this.source ? nameOf(this.source) : "";
  }

  async #open(source: Source, signal: AbortSignal): Promise<void> {
    const dataset = await open(source, { signal });
    onAbort(signal, () => dataset.close());
    const image = await dataset.image();
    const defaults = await overlayChannels(image, signal);
    signal.throwIfAborted();
    const scene = new Scene(image, defaults, { channels: this.#linkedChannels }, signal);
    // Its controls must not share their names with the picture's.
    for (const setting of scene.channels)
      setting.name = scene.channels.length > 1 ? `Overlay: ${setting.name}` : "Overlay";
    scene.on(["channels"], () => this.#picture.changed("overlays"));
    if (dataset.warnings.length > 0) this.#notices.show("warning", WARNED, warningList(dataset.warnings));
    const under = this.#picture.image;
    this.opened = { placed: layOver(image, under), scene, note: fitOverlay(image, under).note };
    this.#picture.changed("overlays");
  }
}
