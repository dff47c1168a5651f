/** A host that has shown more tags than this makes them up for each reply. */
const MAX_REAL_TAGS = 8;
const MAX_KNOWN_VERSIONS = 64;

/** What a reply says about the version of its file. Equal bytes may come under different ones. */
export interface Version {
  etag: string | undefined;
  lastModified: string | undefined;
}

export function versionOf(headers: Headers): Version {
  return {
    // Hosts weaken the tag of a file that is fresh or compressed, and Apache adds the compression to it.
    etag: headers.get("etag")?.replace(/^W\/|"|-(gzip|br)(?="|$)/g, ""),
    lastModified: headers.get("last-modified") ?? undefined,
  };
}

/** The versions under which a file has had the bytes that it was opened with. */
export class Versions {
  readonly #known: Version[] = [];
  readonly #seenTags = new Set<string>();

  add(version: Version): void {
    if (this.#known.length > 0 && this.has(version)) return;
    if (this.#known.length === MAX_KNOWN_VERSIONS) this.#known.splice(1, 1);
    this.#known.push(version);
  }

  /** By tag, or else by date. Where neither can be compared, there is no sign of a change. */
  has({ etag, lastModified }: Version): boolean {
    if (etag && this.#seenTags.size <= MAX_REAL_TAGS) this.#seenTags.add(etag);
    const byTag = this.#matches("etag", etag);
    const byDate = this.#matches("lastModified", lastModified);
    return byTag || ((this.#seenTags.size > MAX_REAL_TAGS ? (byDate ?? byTag) : (byTag ?? byDate)) ?? true);
  }

  #matches(name: keyof Version, value: string | undefined): boolean | undefined {
    if (!value || !this.#known.some((version) => version[name])) return undefined;
    return this.#known.some((version) => version[name] === value);
  }
}
