import { DeeptileError, open } from "../index.js";
import type { Dataset, Image, OpenOptions, Source } from "../types/api.js";
import { Annotations } from "./annotations/annotations.js";
import { acceptDrops, nameOf } from "./drop.js";
import { formatLink, isFromLaterVersion, parseLink } from "./link.js";
import { savePng } from "./map/save-png.js";
import { Welcome } from "./panels/welcome.js";
import { viewerShortfall } from "./requirements.js";
import { Session, type SessionListener } from "./session.js";
import { Shell } from "./shell.js";
import { element, iconButton, relabel, textButton } from "./ui/dom.js";
import { eitherSignal, Latest } from "./ui/tasks.js";
import { formatBytes, formatCount } from "./ui/text.js";

const TOAST_MS = 2500;

/** What the app needs of the element around it. */
export interface Host extends SessionListener {
  element: HTMLElement;
  /** The user chose a source, by typing its URL or with files. */
  onChoose(url: string | undefined): void;
  onAnnotationsChange(): void;
  /** An address that opens this view, if there is one. */
  shareableLink(): string | undefined;
}

/** Opens sources, and holds what outlasts each of them: the start screen and the title bar's buttons. */
export class App {
  readonly element = element("div", { class: "app" });
  readonly #host: Host;
  readonly #shell = new Shell();
  readonly annotations = new Annotations(this.#shell, () => this.#host.onAnnotationsChange());
  readonly #welcome = new Welcome(
    (source) => this.#choose(source),
    () => this.#showWelcome(false),
  );
  readonly #lifetime = new Latest();
  readonly #toast = new Latest();
  readonly #share = iconButton("Copy a link to this view", "link", () => this.#copyLink());
  readonly #save = iconButton("Save the view as a PNG", "download", () => this.#savePng());
  readonly #fullScreen = iconButton("Full screen", "enlarge", () => this.#toggleFullScreen());
  readonly #openAnother = iconButton("Open another image", "folder", () => {
    this.#showWelcome(true);
    this.#welcome.focus();
  });
  #session: Session | undefined;
  #view = "";

  constructor(host: Host) {
    this.#host = host;
    this.#fullScreen.hidden = !document.fullscreenEnabled;
    host.element.addEventListener("fullscreenchange", () => {
      if (this.#isFullScreen) relabel(this.#fullScreen, "Leave full screen", "shrink");
      else relabel(this.#fullScreen, "Full screen", "enlarge");
    });
    this.#shell.actions.append(this.#share, this.#save, this.#fullScreen, this.#openAnother);
    this.element.append(this.#shell.element, this.#welcome.element);
    acceptDrops(
      this.element,
      (source) => this.#choose(source),
      (files) => this.#importAnnotations(files),
    );
    this.close();
  }

  /** Whether the user is offered other images than the one given. */
  set offersChoices(offers: boolean) {
    this.#welcome.offersChoices = offers;
    this.#openAnother.hidden = !offers;
  }

  get view(): string {
    return this.#session ? formatLink(this.#session.link) : this.#view;
  }

  get dataset(): Dataset | undefined {
    return this.#session?.dataset;
  }

  get image(): Image | undefined {
    return this.#session?.image;
  }

  /** A view that is set while a source opens is shown once it has. */
  async showView(view: string, isFromHistory = false): Promise<void> {
    const session = this.#session;
    this.#view = view;
    await session?.follow(parseLink(view), isFromHistory);
    if (session && session === this.#session && isFromLaterVersion(view)) {
      const text = element("p", {}, "This viewer cannot read its view, and shows the whole image.");
      this.#shell.notices.show("warning", "The link is from a newer viewer", text);
    }
  }

  /** Never rejects: a failure is shown. */
  async open(source: Source | Promise<Source>, view: string, options: OpenOptions = {}): Promise<void> {
    const signal = this.#reset();
    const progress = this.#showProgress();
    this.#view = view;
    try {
      const resolved = await source;
      signal.throwIfAborted();
      const shortfall = viewerShortfall();
      if (shortfall) throw new DeeptileError("unsupported", shortfall);
      const name = nameOf(resolved);
      this.#shell.setTitle(name, "");
      this.annotations.useSource(resolved, signal);
      const dataset = await open(resolved, {
        ...options,
        signal: eitherSignal(signal, options.signal),
        onProgress: (totals) => {
          progress.textContent = `${formatBytes(totals.bytes)} in ${formatCount(totals.requests, "request")}`;
          options.onProgress?.(totals);
        },
      });
      const listener = { ...this.#host, onViewChange: () => this.#viewChanged() };
      const session = new Session(dataset, name, this.#shell, this.annotations, listener, signal);
      signal.throwIfAborted();
      this.#session = session;
      await this.showView(this.#view);
    } catch (error) {
      if (signal.aborted) return;
      this.close();
      if (options.signal?.aborted) return;
      const url = typeof source === "string" ? source : undefined;
      this.#welcome.showFailure(error, url, () => this.open(source, view, options));
      this.#host.onError(error);
    }
  }

  close(): void {
    this.#reset();
    this.#lifetime.stop();
    this.#showWelcome(true);
  }

  #reset(): AbortSignal {
    const signal = this.#lifetime.start();
    this.#session = undefined;
    this.#shell.clear();
    this.#welcome.clearFailure();
    this.#updateActions();
    return signal;
  }

  /** Returns the line for the running totals. */
  #showProgress(): HTMLElement {
    const totals = element("p", { class: "hint" }, "Waiting for the first bytes");
    const status = element("strong", { role: "status" }, "Opening…");
    const cancel = !this.#openAnother.hidden && textButton("Cancel", () => this.close());
    const spinner = element("div", { class: "spinner" });
    this.#showWelcome(false);
    this.#shell.show(element("div", { class: "message" }, spinner, status, totals, cancel));
    this.#shell.busy = true;
    return totals;
  }

  #showWelcome(shown: boolean): void {
    const refocus = !shown && this.#welcome.element.matches(":focus-within");
    this.#welcome.element.hidden = !shown;
    this.#welcome.close.hidden = !this.#session;
    this.#shell.element.inert = shown;
    if (refocus) this.#openAnother.focus();
  }

  #choose(source: Source | Promise<Source>): void {
    this.#host.onChoose(typeof source === "string" ? source : undefined);
    void this.open(source, "");
  }

  #importAnnotations(files: File[]): void {
    if (this.#session) this.#showWelcome(false);
    if (this.#welcome.element.hidden) this.annotations.import(files);
    else this.#welcome.showFailure(new Error("Annotations need an image: open it first."));
  }

  #viewChanged(): void {
    this.#updateActions();
    this.#host.onViewChange();
  }

  #updateActions(): void {
    this.#save.hidden = !this.#session?.imageMap;
    this.#share.hidden = !this.#session || !this.#host.shareableLink();
  }

  async #copyLink(): Promise<void> {
    const { notices } = this.#shell;
    const link = this.#host.shareableLink() ?? "";
    try {
      await navigator.clipboard.writeText(link);
      notices.show("info", "Link copied");
      this.#toast.run(TOAST_MS, () => notices.remove("Link copied"), reportError);
    } catch {
      // There is no clipboard on a plain http page.
      notices.show("info", "Copy this link", element("p", { class: "select-all" }, link));
    }
  }

  #savePng(): void {
    const { imageMap, name = "" } = this.#session ?? {};
    if (!imageMap) return;
    savePng(imageMap, name.replace(/(\.ome)?\.\w+$/i, "") || "view").catch((error: unknown) => {
      if (!imageMap.scene.signal.aborted) this.#shell.notices.fail("The view could not be saved", error);
    });
  }

  get #isFullScreen(): boolean {
    return this.#host.element.matches(":fullscreen");
  }

  #toggleFullScreen(): void {
    const change = this.#isFullScreen ? document.exitFullscreen() : this.#host.element.requestFullscreen();
    change.catch((error: unknown) => this.#shell.notices.fail("Full screen is not available", error));
  }
}
