import { type Child, element, fill, iconButton } from "./ui/dom.js";
import { type IconName, icon } from "./ui/icons.js";
import { Notices } from "./ui/notices.js";

const PANELS = { Display: "display", Annotations: "pen", Images: "images", Info: "info" } satisfies Record<
  string,
  IconName
>;
/** Below this width a panel takes much of the picture's room; the style sheet has the same figure. */
const NARROW_WIDTH = 720;

export type PanelName = keyof typeof PANELS;

/** The frame around a picture: the title bar, the stage with its notices, and one side panel at a time. */
export class Shell {
  readonly element: HTMLElement;
  readonly notices = new Notices();
  /** The buttons at the end of the title bar. */
  readonly actions = element("div", { class: "actions" });
  readonly #title = element("h2");
  readonly #subtitle = element("p", { class: "hint" });
  readonly #lead = element("div", { class: "title-lead" }, icon("logo"));
  readonly #screen = element("div", { class: "screen" });
  readonly #stage = element("div", { class: "stage" });
  readonly #panel = element("div", { class: "panel", role: "group", tabindex: 0, hidden: true });
  readonly #tabs = new Map<PanelName, HTMLButtonElement>();
  /** A panel is built when it is first opened. */
  readonly #contents = new Map<PanelName, HTMLElement | (() => HTMLElement)>();
  #wanted: PanelName | undefined;
  #userHasChosen = false;

  constructor() {
    for (const name of Object.keys(PANELS) as PanelName[]) {
      const tab = element("button", { type: "button", class: "tab", title: name }, icon(PANELS[name]), name);
      tab.addEventListener("click", () => this.#choosePanel(this.#wanted === name ? undefined : name));
      this.#tabs.set(name, tab);
    }
    this.#panel.addEventListener("keydown", (event) => {
      if (event.key !== "Escape" || event.target instanceof HTMLInputElement || !this.#wanted) return;
      this.#tabs.get(this.#wanted)?.focus();
      this.#choosePanel(undefined);
    });
    this.#stage.append(this.#screen, element("div", { class: "progress" }), this.notices.element);
    this.element = element(
      "div",
      // A click anywhere puts the focus in the viewer, which then has the wheel and the keys.
      { class: "shell", tabindex: -1 },
      element("div", { class: "title" }, this.#lead, element("div", {}, this.#title, this.#subtitle)),
      element("div", { class: "tabs" }, ...this.#tabs.values()),
      this.actions,
      element("div", { class: "body" }, this.#stage, this.#panel),
    );
    this.clear();
  }

  clear(): void {
    this.setTitle("deeptile", "");
    this.setBack(undefined);
    this.show(undefined);
    this.notices.clear();
    this.#contents.clear();
    this.#userHasChosen = false;
    this.#openPanel(undefined);
  }

  setTitle(title: string, subtitle: string): void {
    this.#title.textContent = title;
    this.#title.title = title;
    this.#subtitle.textContent = subtitle;
  }

  setBack(onBack: (() => void) | undefined): void {
    fill(this.#lead, onBack ? iconButton("Back to the plate", "back", onBack) : icon("logo"));
  }

  /** Puts a picture, a plate or a message on the stage. */
  show(screen: Child): void {
    fill(this.#screen, screen);
    this.busy = false;
  }

  set busy(busy: boolean) {
    this.#screen.setAttribute("aria-busy", String(busy));
  }

  /** Whether the keyboard's focus is on the stage or on the way back, which are about to be replaced. */
  get hasPassingFocus(): boolean {
    return [this.#screen, this.#lead].some((part) => part.matches(":focus-within"));
  }

  setPanel(name: PanelName, content: HTMLElement | (() => HTMLElement) | undefined): void {
    if (content) this.#contents.set(name, content);
    else this.#contents.delete(name);
    this.#openPanel(this.#wanted);
  }

  /** Opens a panel if there is room for it beside the picture, unless the user has chosen otherwise. */
  suggestPanel(name: PanelName): void {
    if (!this.#userHasChosen && this.element.clientWidth >= NARROW_WIDTH) this.#openPanel(name);
  }

  #openPanel(name: PanelName | undefined): void {
    this.#wanted = name;
    for (const [each, tab] of this.#tabs) {
      tab.hidden = !this.#contents.has(each);
      tab.setAttribute("aria-expanded", String(each === name));
    }
    const stored = name && this.#contents.get(name);
    const content = typeof stored === "function" ? stored() : stored;
    if (name && content) this.#contents.set(name, content);
    if (this.#panel.firstChild !== content) fill(this.#panel, content);
    this.#panel.setAttribute("aria-label", name ?? "");
    this.#panel.hidden = !content;
    // WebKit does not restyle for `:has(+ .panel)`.
    this.#stage.classList.toggle("with-panel", !!content);
  }

  #choosePanel(name: PanelName | undefined): void {
    this.#userHasChosen = true;
    this.#openPanel(name);
  }
}
