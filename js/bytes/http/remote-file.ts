import { changedError } from "../storage.js";
import type { Address } from "./address.js";
import type { Reply } from "./reply.js";

/** What earlier replies have shown of a file. A reply that contradicts them is of another file. */
export class RemoteFile {
  /** Whether a reply has been taken for its bytes. */
  exists = false;
  size: number | undefined;
  /** It is at least this long. */
  seenBytes = 0;
  isLabelledHtml = false;
  readonly #address: Address;
  readonly #key: string;
  #etag: string | undefined;
  #lastModified: string | undefined;

  constructor(address: Address, key: string) {
    this.#address = address;
    this.#key = key;
  }

  /** Records a reply that holds the file's bytes, or throws `changed`. */
  accept({ headers, isLabelledHtml }: Reply, size: number | undefined): void {
    // Hosts weaken the tag of a file that is fresh or compressed, and Apache adds the compression to it.
    const etag = headers.get("etag")?.replace(/^W\/|"|-(gzip|br)(?="|$)/g, "");
    const lastModified = headers.get("last-modified") ?? undefined;
    const [now, before] = etag && this.#etag ? [etag, this.#etag] : [lastModified, this.#lastModified];
    if (now && before && now !== before) throw changedError(this.#address, this.#key);
    if (size !== undefined) this.endsAt(size);
    this.exists = true;
    this.isLabelledHtml = isLabelledHtml;
    this.#etag ??= etag;
    this.#lastModified ??= lastModified;
  }

  /** Records the size, or throws `changed`. */
  endsAt(size: number): void {
    if (size !== (this.size ?? size) || size < this.seenBytes) throw changedError(this.#address, this.#key);
    this.size = size;
  }
}
