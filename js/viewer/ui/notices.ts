import { type ErrorCode, messageOf } from "../../base/errors.js";
import { type Child, element, iconButton, pagedList } from "./dom.js";
import { icon } from "./icons.js";

const HEADLINES: Record<ErrorCode, string> = {
  "not-found": "The image was not found",
  network: "The image could not be fetched",
  "no-range-support": "This server cannot send parts of a file",
  changed: "The file changed while it was open",
  unsupported: "This kind of file is not supported",
  corrupt: "The file is damaged",
  limit: "The file is too large to show",
  argument: "This cannot be opened",
  closed: "The image was closed",
};

/** What went wrong, in a few plain words. The error's message has the cause and the remedy. */
export function headlineOf(error: unknown): string {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  return Object.hasOwn(HEADLINES, code) ? HEADLINES[code as ErrorCode] : "Something went wrong";
}

type Tone = "error" | "warning" | "info";

export function noticeCard(tone: Tone, headline: string, ...details: Child[]): HTMLElement {
  return element(
    "div",
    { class: `notice ${tone}`, role: tone === "error" ? "alert" : undefined },
    icon(tone === "info" ? "info" : "alert"),
    element("div", { class: "notice-text", tabindex: 0 }, element("strong", {}, headline), ...details),
  );
}

export function warningList(warnings: readonly string[]): HTMLElement {
  return pagedList("warnings", warnings, (warning) => element("p", {}, warning));
}

/** Messages over the picture, one for each headline. */
export class Notices {
  readonly element = element("div", { class: "notices", "aria-live": "polite" });
  readonly #cards = new Map<string, HTMLElement>();

  show(tone: Tone, headline: string, ...details: Child[]): void {
    this.remove(headline);
    const card = noticeCard(tone, headline, ...details);
    card.append(iconButton("Dismiss", "close", () => this.remove(headline)));
    this.#cards.set(headline, card);
    this.element.append(card);
  }

  /** A failure that repeats is told once. */
  fail(headline: string, error: unknown): void {
    if (!this.#cards.has(headline)) this.show("error", headline, element("p", {}, messageOf(error)));
  }

  remove(headline: string): void {
    this.#cards.get(headline)?.remove();
    this.#cards.delete(headline);
  }

  clear(): void {
    this.#cards.clear();
    this.element.replaceChildren();
  }
}
