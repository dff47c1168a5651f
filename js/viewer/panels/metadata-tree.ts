import { element, fill, pagedList } from "../ui/dom.js";
import { formatCount } from "../ui/text.js";

const MAX_MATCHES = 200;
/** Longer text, such as raw XML, is folded. */
const SHORT_TEXT_LENGTH = 120;
const TEXT_PAGE_LENGTH = 200;

function isBranch(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** A short list of plain values reads better on one line. */
function leafText(value: unknown): string | undefined {
  if (!isBranch(value)) return String(value);
  return Array.isArray(value) && value.length <= 8 && !value.some(isBranch) ? value.join(", ") : undefined;
}

export function factRow(name: string, ...value: (Node | string)[]): HTMLElement {
  return element("div", { class: "fact" }, element("span", {}, name), element("span", {}, ...value));
}

/** A group whose content is built when it is first opened. */
function fold(name: string, hint: string, content: () => Node): HTMLElement {
  const details = element(
    "details",
    {},
    element("summary", {}, name, element("span", { class: "hint" }, hint)),
  );
  details.addEventListener("toggle", () => details.append(content()), { once: true });
  return details;
}

function longText(text: string): HTMLElement {
  const pieces = text.match(new RegExp(`[^]{1,${TEXT_PAGE_LENGTH}}`, "gu")) ?? [];
  return pagedList("long-text", pieces, (piece) => new Text(piece));
}

function branch(name: string, value: unknown): HTMLElement {
  const text = leafText(value);
  if (text === undefined) {
    const hint = Array.isArray(value) ? formatCount(value.length, "item") : "";
    return fold(name, hint, () => metadataTree(value as object));
  }
  if (text.length <= SHORT_TEXT_LENGTH) return factRow(name, text);
  return fold(name, formatCount(text.length, "character"), () => longText(text));
}

export function metadataTree(value: object): HTMLElement {
  const entries = Object.entries(value).filter(([, child]) => child !== undefined && leafText(child) !== "");
  return pagedList("tree", entries, ([name, child]) => branch(name, child));
}

interface Match {
  path: string;
  text: string;
  found: RegExpExecArray | null;
}

/** Depth first, without recursion: a file decides how deep its metadata goes. */
function findMatches(root: object, pattern: RegExp): Match[] {
  const matches: Match[] = [];
  const pending = [{ path: "", value: root as unknown }];
  for (let next = pending.pop(); next && matches.length <= MAX_MATCHES; next = pending.pop()) {
    const { path, value } = next;
    const text = leafText(value);
    if (text === undefined) {
      for (const [name, child] of Object.entries(value as object).reverse()) {
        pending.push({ path: path ? `${path} › ${name}` : name, value: child });
      }
    } else if (text && value !== undefined) {
      const found = pattern.exec(text);
      if (found || pattern.test(path)) matches.push({ path, text, found });
    }
  }
  return matches;
}

function matchRow({ path, text, found }: Match): HTMLElement {
  const start = found?.index ?? 0;
  const end = start + (found?.[0].length ?? 0);
  const from = Math.max(0, start - SHORT_TEXT_LENGTH / 2);
  const to = end + SHORT_TEXT_LENGTH / 2;
  const mark = found ? element("mark", {}, found[0]) : "";
  const before = `${from > 0 ? "…" : ""}${text.slice(from, start)}`;
  return factRow(path, before, mark, `${text.slice(end, to)}${to < text.length ? "…" : ""}`);
}

/** Fills `target` with the values whose name or text holds `query`, and says how many there are. */
export function showMatches(target: HTMLElement, root: object, query: string): string {
  const matches = findMatches(root, new RegExp(query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "i"));
  // Raw text only repeats what a named value says better.
  const rank = ({ text }: Match): number => Number(text.length > SHORT_TEXT_LENGTH);
  const shown = matches.slice(0, MAX_MATCHES).sort((a, b) => rank(a) - rank(b));
  fill(target, element("div", { class: "matches" }, ...shown.map(matchRow)));
  if (matches.length > MAX_MATCHES) return `The first ${MAX_MATCHES} results`;
  return matches.length > 0 ? formatCount(matches.length, "result") : "No results";
}
