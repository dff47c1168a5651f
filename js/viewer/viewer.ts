import { messageOf } from "../base/errors.js";
import type { Dataset, Image, OpenOptions, Source } from "../types/api.js";
import { Address } from "./address.js";
import type { AnnotationCollection, AnnotationInput } from "./annotations/types.js";
import { App } from "./app.js";
import { joinDataAttributes } from "./data-attributes.js";
import { viewerShortfall } from "./requirements.js";
import { styleSheet } from "./styles/index.js";
import { element } from "./ui/dom.js";
import { Latest } from "./ui/tasks.js";

export type { AnnotationCollection };

/** A server that renders pages has no elements, but may import this file. */
const Base: typeof HTMLElement = globalThis.HTMLElement ?? class {};

/**
 * `<deeptile-viewer src="slide.zif">`. Importing this module defines it.
 *
 * With the attribute `use-address` the page's address holds the view and, unless `src` is set, the image's
 * URL. Children are shown on the start screen. The event `viewchange` follows each change of `view`, and
 * `viewmove` each frame of a pan, zoom or turn. `load` tells that an image is drawn, and `error` why none opened.
 */
export class DeeptileViewer extends Base {
  static readonly observedAttributes = ["src", "view", "use-address"];

  readonly #app: App;
  readonly #connection = new Latest();
  #address: Address | undefined;
  /** The URL that the attribute or the address last named. */
  #named: string | undefined;
  /** Whether that URL is what is shown, and not something that was dropped or passed to `open`. */
  #showsNamed = false;
  #viewToShow: string | undefined;

  constructor() {
    super();
    this.#app = new App({
      element: this,
      onChoose: (url) => this.#chosen(url),
      onViewChange: () => this.#viewChanged(),
      onViewMove: () => this.dispatchEvent(new Event("viewmove")),
      onStep: (from, to) => this.#address?.pushView(from, to, this.#showsNamed),
      onLoad: () => this.dispatchEvent(new Event("load")),
      onError: (error) => this.dispatchEvent(new ErrorEvent("error", { error, message: messageOf(error) })),
      onAnnotationsChange: () => this.dispatchEvent(new Event("annotationschange")),
      shareableLink: () => (this.#showsNamed ? this.#address?.linkTo(this.view) : undefined),
    });
    const root = this.attachShadow({ mode: "open" });
    const shortfall = viewerShortfall();
    if (shortfall) {
      root.append(element("p", { role: "alert" }, `The image cannot be shown: ${shortfall}.`));
      return;
    }
    root.adoptedStyleSheets = [styleSheet()];
    root.append(this.#app.element);
  }

  /** The image's URL. Reflects the attribute. */
  get src(): string {
    return this.getAttribute("src") ?? "";
  }

  set src(url: string) {
    this.setAttribute("src", url);
  }

  /** What is shown, as the text of a link's fragment. The attribute of this name is the view to start with. */
  get view(): string {
    return this.#viewToShow ?? this.#app.view;
  }

  set view(view: string) {
    this.#viewToShow = view;
    this.#scheduleUpdate();
  }

  /**
   * What is open, or `undefined`. The viewer closes it when it shows another source, or leaves the page.
   * It is also the usual map of `data-` attributes: an element that has some gives them while nothing is open.
   */
  override get dataset(): Dataset & DOMStringMap {
    return joinDataAttributes(super.dataset, this.#app.dataset) as Dataset & DOMStringMap;
  }

  /** The image on the screen. A plate's grid has none. */
  get image(): Image | undefined {
    return this.#app.image;
  }

  /** The shapes on the image, as QuPath's GeoJSON. Those set while no image is shown go to the next one. */
  get annotations(): AnnotationCollection {
    return this.#app.annotations.collection;
  }

  set annotations(collection: AnnotationInput | null | undefined) {
    // They are meant for a `src` that was set just before.
    this.#update();
    this.#app.annotations.collection = collection;
  }

  /** Shows any source, with `open`'s options. Resolves once it, or why it failed, is on the screen. */
  open(source: Source, options?: OpenOptions): Promise<void> {
    const view = this.#viewToShow ?? "";
    this.#viewToShow = undefined;
    this.#named = this.#wantedUrl;
    this.#showsNamed = false;
    this.#address?.forgetUnnamed();
    return this.#app.open(source, view, options);
  }

  connectedCallback(): void {
    this.#adoptEarlyProperties();
    this.#watchAddress();
  }

  disconnectedCallback(): void {
    this.#connection.stop();
    this.#address = undefined;
    // A move within the page connects it again at once.
    queueMicrotask(() => {
      if (this.isConnected) return;
      if (this.#showsNamed) this.#viewToShow ??= this.#app.view;
      this.#name(undefined);
    });
  }

  attributeChangedCallback(name: string, _old: string | null, value: string | null): void {
    if (name === "view") this.view = value ?? "";
    if (name === "use-address") this.#watchAddress();
    if (name === "src" && !this.#showsNamed) this.#named = undefined;
    this.#scheduleUpdate();
  }

  /** A property that was set before the element was defined hides its accessor. */
  #adoptEarlyProperties(): void {
    for (const name of ["src", "view", "annotations"] as const) {
      if (!Object.hasOwn(this, name)) continue;
      const value = this[name];
      Reflect.deleteProperty(this, name);
      try {
        Reflect.set(this, name, value);
      } catch (error) {
        reportError(error);
      }
    }
  }

  #watchAddress(): void {
    const signal = this.#connection.start();
    const navigated = (): void => {
      const unnamedView = this.#address?.unnamedView;
      this.#viewToShow = unnamedView ?? this.#address?.view;
      // Going back from dropped files returns to the image of the address.
      if (!this.#showsNamed && this.#viewToShow && !unnamedView) this.#named = undefined;
      this.#update(true);
    };
    const wanted = this.isConnected && this.hasAttribute("use-address");
    this.#address = wanted ? new Address(navigated, signal) : undefined;
    if (!this.#showsNamed) this.#viewToShow = this.#address?.view ?? this.#viewToShow;
    this.#scheduleUpdate();
  }

  /** Attributes that are set together then count as one change. */
  #scheduleUpdate(): void {
    queueMicrotask(() => this.#update());
  }

  get #wantedUrl(): string | undefined {
    return this.src || this.#address?.src;
  }

  #update(isFromHistory = false): void {
    if (!this.isConnected) return;
    const [url, view] = [this.#wantedUrl, this.#viewToShow];
    this.#viewToShow = undefined;
    this.#app.offersChoices = !this.src;
    if (url !== this.#named) this.#name(url, view);
    else if (view !== undefined) void this.#app.showView(view, isFromHistory);
  }

  #name(url: string | undefined, view = ""): void {
    this.#address?.forgetUnnamed();
    this.#named = url;
    this.#showsNamed = url !== undefined;
    if (url) void this.#app.open(url, view);
    else this.#app.close();
  }

  #chosen(url: string | undefined): void {
    this.#address?.forgetUnnamed();
    if (!this.src) this.#address?.pushSrc(url);
    this.#named = this.#wantedUrl;
    this.#showsNamed = url !== undefined && url === this.#named;
  }

  #viewChanged(): void {
    if (this.#showsNamed) this.#address?.replaceView(this.view);
    this.dispatchEvent(new Event("viewchange"));
  }
}

if (globalThis.customElements && !customElements.get("deeptile-viewer")) {
  customElements.define("deeptile-viewer", DeeptileViewer);
}

declare global {
  interface HTMLElementTagNameMap {
    "deeptile-viewer": DeeptileViewer;
  }
}

/** What JSX takes beside the attributes of any element. */
interface ViewerProps {
  src?: string;
  view?: string;
  "use-address"?: boolean | "";
  annotations?: AnnotationInput;
  onviewchange?: (event: Event) => void;
  onviewmove?: (event: Event) => void;
  onload?: (event: Event) => void;
  onerror?: (event: ErrorEvent) => void;
  onannotationschange?: (event: Event) => void;
  ref?: { current: DeeptileViewer | null } | ((viewer: DeeptileViewer | null) => void) | null;
}

/** Names no type of React's, so that a project without React has nothing unresolved. */
type ViewerPropsAmong<Elements> = Elements extends { div: infer Props }
  ? Omit<Props, "ref"> & ViewerProps
  : never;

// @ts-expect-error: React is not installed here.
declare module "react" {
  namespace JSX {
    interface IntrinsicElements {
      "deeptile-viewer": ViewerPropsAmong<IntrinsicElements>;
    }
  }
}
