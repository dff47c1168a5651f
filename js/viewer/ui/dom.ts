import { type IconName, icon } from "./icons.js";

type Attributes = Record<string, string | number | boolean | undefined>;
/** A string becomes a text node, so text from a file can never be taken for markup. */
export type Child = Node | string | false | undefined;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) node.setAttribute(name, value === true ? "" : String(value));
  }
  fill(node, ...children);
  return node;
}

/** Replaces the children of `parent`. */
export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== undefined && child !== false));
}

export function textButton(label: string, onClick: () => void, iconName?: IconName): HTMLButtonElement {
  const button = element("button", { type: "button", class: "button" }, iconName && icon(iconName), label);
  button.addEventListener("click", onClick);
  return button;
}

export function iconButton(label: string, iconName: IconName, onClick: () => void): HTMLButtonElement {
  const button = element("button", { type: "button", class: "icon-button" });
  relabel(button, label, iconName);
  button.addEventListener("click", onClick);
  return button;
}

export function relabel(button: HTMLButtonElement, label: string, iconName: IconName): void {
  button.title = label;
  button.setAttribute("aria-label", label);
  fill(button, icon(iconName));
}

/** An input that calls back as its value changes, or for a typed number once the typing is done. */
export function input(attributes: Attributes, onChange: (input: HTMLInputElement) => void): HTMLInputElement {
  const node = element("input", attributes);
  node.addEventListener(node.type === "number" ? "change" : "input", () => onChange(node));
  return node;
}

export function checkbox(label: string, checked: boolean, onChange: (on: boolean) => void): HTMLElement {
  const box = input({ type: "checkbox", checked }, (node) => onChange(node.checked));
  return element("label", { class: "check", title: label }, box, element("span", {}, label));
}

/** A titled part of a panel. */
export function section(title: string, action: Child, ...children: Child[]): HTMLElement {
  const heading = element("div", { class: "section-head" }, element("h3", {}, title), action);
  return element("div", { class: "section" }, heading, ...children);
}

const PAGE_LENGTH = 100;

/** A list that is built a page at a time, since a file may hold any number of anything. */
export function pagedList<Item>(
  className: string,
  items: readonly Item[],
  render: (item: Item, index: number) => Node,
): HTMLElement {
  const list = element("div", { class: className });
  let shown = 0;
  const showPage = (): void => {
    const page = items.slice(shown, shown + PAGE_LENGTH).map((item, index) => render(item, shown + index));
    shown += page.length;
    more.before(...page);
    more.textContent = `Show more (${items.length - shown} left)`;
    if (shown === items.length) more.remove();
  };
  const more = textButton("", showPage);
  more.classList.add("more");
  list.append(more);
  showPage();
  return list;
}

export function context2d(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const context = canvas.getContext("2d");
  if (!context) throw new Error("The browser has no memory left to draw with.");
  return context;
}
