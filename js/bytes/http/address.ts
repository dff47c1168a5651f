/** Where a dataset's files are on their host. */
export class Address {
  /** As in `ByteSource`. */
  readonly key: string;
  readonly label: string;
  readonly origin: string;
  /** A user name and password in the URL, as an Authorization header: `fetch` refuses them in place. */
  readonly authorization: string | undefined;
  readonly #url: string;
  readonly #folder: string;
  readonly #spelledKey: string;
  readonly #query: string;

  constructor(url: string) {
    const { origin, pathname, username, password } = new URL(url);
    this.origin = origin;
    this.label = origin + pathname;
    this.#folder = this.label.slice(0, this.label.lastIndexOf("/") + 1);
    this.#spelledKey = this.label.slice(this.#folder.length);
    this.key = keyOf(this.#spelledKey);
    this.#query = /^[^?#]*(\?[^#]*)/.exec(url)?.[1] ?? "";
    const credentials = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
      String.fromCharCode(Number.parseInt(hex, 16)),
    );
    this.authorization = username || password ? `Basic ${btoa(credentials)}` : undefined;
    this.#url = this.authorization ? this.label + this.#query : url;
  }

  urlOf(key: string): string {
    if (key === this.key) return this.#url;
    const parts = key.split("/");
    const path = parts.map((part, depth) =>
      depth === 0 && part === this.key ? this.#spelledKey : encodeURIComponent(part),
    );
    return this.#folder + path.join("/") + this.#query;
  }
}

/** A name that does not decode to one part of a path keeps its spelling. */
function keyOf(spelled: string): string {
  try {
    const key = decodeURIComponent(spelled);
    return /[/\\\0]/.test(key) ? spelled : key;
  } catch {
    return spelled;
  }
}
