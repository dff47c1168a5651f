import { changedError } from "../storage.js";
import type { Address } from "./address.js";
import type { Reply } from "./reply.js";
import { Versions, versionOf } from "./versions.js";

/** What earlier replies have shown of a file. A reply that contradicts its size is of another file. */
export class RemoteFile {
  /** Whether a reply has been taken for its bytes. */
  exists = false;
  size: number | undefined;
  /** It is at least this long. */
  seenBytes = 0;
  isLabelledHtml = false;
  /** Whether it may have come compressed, which breaks its ranges. */
  mayBeCompressed = false;
  readonly versions = new Versions();
  readonly #address: Address;
  readonly #key: string;

  constructor(address: Address, key: string) {
    this.#address = address;
    this.#key = key;
  }

  /** Records a reply that holds the file's bytes, or throws `changed`. */
  accept({ status, headers, length, isLabelledHtml }: Reply, size: number | undefined): void {
    if (size !== undefined) this.endsAt(size);
    if (!this.exists) this.versions.add(versionOf(headers));
    this.exists = true;
    this.mayBeCompressed = status === 200 && size !== undefined && length !== size;
    this.isLabelledHtml = isLabelledHtml;
  }

  /** Records the size, or throws `changed`. */
  endsAt(size: number): void {
    if (size !== (this.size ?? size) || size < this.seenBytes) throw changedError(this.#address, this.#key);
    this.size = size;
  }
}
