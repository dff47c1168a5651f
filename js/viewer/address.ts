import { isLink } from "./link.js";

/** Browsers refuse history changes that come too fast. */
const WRITE_DELAY_MS = 350;

/** The page's address as a place for an image's URL (`?src=`) and a view (the fragment). */
export class Address {
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Marks the history entries of a source that the address does not name. */
  #unnamed = Math.random();

  /** `onNavigate` runs when the user goes back or forward, or edits the fragment. */
  constructor(onNavigate: () => void, signal: AbortSignal) {
    const navigate = (): void => {
      this.#cancelWrite();
      onNavigate();
    };
    addEventListener("popstate", navigate, { signal });
    signal.addEventListener("abort", () => this.#cancelWrite());
  }

  get src(): string | undefined {
    return new URLSearchParams(location.search).get("src") || undefined;
  }

  get view(): string | undefined {
    return isLink(location.hash) ? location.hash.slice(1) : undefined;
  }

  /** The view that this history entry holds for the source on the screen, if the address does not name that. */
  get unnamedView(): string | undefined {
    const { source, view } = history.state?.deeptile ?? {};
    return source === this.#unnamed ? view : undefined;
  }

  /** To be called when another source opens. */
  forgetUnnamed(): void {
    this.#unnamed = Math.random();
  }

  /** Starts a new history entry for `to`, from which Back leads to `from`. */
  pushView(from: string, to: string, isNamed: boolean): void {
    this.#cancelWrite();
    const entry = (view: string): Parameters<History["pushState"]> =>
      isNamed
        ? [history.state, "", this.linkTo(view)]
        : [{ ...history.state, deeptile: { source: this.#unnamed, view } }, ""];
    history.replaceState(...entry(from));
    history.pushState(...entry(to));
  }

  /** Starts a new history entry, without a view. No `src` stands for files that have no URL. */
  pushSrc(src: string | undefined): void {
    this.#cancelWrite();
    const url = new URL(location.href);
    if (src) url.searchParams.set("src", src);
    else url.searchParams.delete("src");
    url.search = url.search.replaceAll("%2F", "/").replaceAll("%3A", ":");
    url.hash = "";
    if (url.href !== location.href) history.pushState(null, "", url);
  }

  replaceView(view: string): void {
    this.#cancelWrite();
    this.#timer = setTimeout(
      () => history.replaceState(history.state, "", this.linkTo(view)),
      WRITE_DELAY_MS,
    );
  }

  linkTo(view: string): string {
    return new URL(`#${view}`, location.href).href;
  }

  #cancelWrite(): void {
    clearTimeout(this.#timer);
  }
}
