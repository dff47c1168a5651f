import { messageOf } from "../../base/errors.js";
import { recycle, spareBytes } from "../../base/spares.js";
import type { Bytes } from "../storage.js";
import { readInto } from "../streams.js";
import { Fault } from "./retry.js";

const PAGE_START =
  /^\s*(<\?xml[^>]*>\s*)?<(!doctype html|!--|html|head|body|title|script|meta|form|h1|div|pre)/i;
const SNIFFED_BYTES = 256;
/** A longer body is read through one buffer of this size. */
const PIECE_BYTES = 64 * 1024;

/** A response whose body is being read. Any header but Content-Type, Content-Length and Last-Modified may be hidden. */
export class Reply {
  readonly status: number;
  readonly headers: Headers;
  /** After redirects. The caller's `fetch` may leave it empty. */
  readonly url: string;
  /** Content-Length. It counts compressed bytes where the body is compressed. */
  readonly length: number | undefined;
  /** From Content-Range; `end` is exclusive. */
  readonly range: { start: number; end: number } | undefined;
  readonly fileSize: number | undefined;
  readonly isCompressed: boolean;
  readonly isLabelledHtml: boolean;
  /** Whether the browser may be hiding headers. */
  readonly isFiltered: boolean;
  readonly #body: Response["body"];
  #reader: ReadableStreamDefaultReader<Uint8Array> | ReadableStreamBYOBReader | undefined;
  readonly #onBytes: (count: number) => void;
  #peeked: Bytes | undefined;

  constructor({ status, headers, body, type, url }: Response, onBytes: (count: number) => void) {
    const [, first, last, size] =
      /^bytes[ =](?:(\d+)-(\d+)|\*)\/(\d+)?/i.exec(headers.get("content-range") ?? "") ?? [];
    this.status = status;
    this.headers = headers;
    this.url = url;
    this.length = count(headers.get("content-length"));
    this.range = last ? { start: Number(first), end: Number(last) + 1 } : undefined;
    this.fileSize = count(size);
    this.isCompressed = /gzip|br|deflate|zstd|compress/i.test(headers.get("content-encoding") ?? "");
    this.isLabelledHtml = /html/i.test(headers.get("content-type") ?? "");
    this.isFiltered = type === "cors";
    this.#body = body;
    this.#onBytes = onBytes;
  }

  /** The body, piece by piece. Each piece may be overwritten by the next. */
  async *pieces(): AsyncGenerator<Uint8Array> {
    let promisedBytes = this.length ?? 0;
    const reader = promisedBytes > PIECE_BYTES && this.#takeByobReader();
    if (reader) {
      let { buffer } = spareBytes(PIECE_BYTES);
      while (promisedBytes > 0) {
        const { value } = await reader.read(new Uint8Array(buffer)).catch(brokeOff);
        if (!value?.length) return;
        buffer = value.buffer;
        promisedBytes -= value.length;
        this.#onBytes(value.length);
        yield value;
      }
      recycle(buffer);
      this.#releaseReader();
    }
    for (let piece = await this.#next(); piece; piece = await this.#next()) yield piece;
  }

  /** The next piece of the body, or `undefined` at its end. */
  async #next(): Promise<Uint8Array | undefined> {
    const peeked = this.#peeked;
    this.#peeked = undefined;
    if (peeked) return peeked;
    this.#reader ??= this.#body?.getReader();
    const reader = this.#reader as ReadableStreamDefaultReader<Uint8Array> | undefined;
    const piece = await reader?.read().catch(brokeOff);
    if (piece?.value) this.#onBytes(piece.value.length);
    return piece?.value;
  }

  /** The body; or, if it is longer than `maxBytes`, a start of it that is longer too. */
  async collect(maxBytes: number): Promise<Bytes> {
    const promised = await this.#readPromised(maxBytes);
    const pieces: Uint8Array[] = promised ? [promised] : [];
    let total = promised?.length ?? 0;
    while (total <= maxBytes) {
      const piece = await this.#next();
      if (!piece) break;
      pieces.push(piece);
      total += piece.length;
    }
    if (promised && pieces.length === 1 && total === promised.buffer.byteLength) return promised;
    const bytes = new Uint8Array(total);
    let filled = 0;
    for (const piece of pieces) {
      bytes.set(piece, filled);
      filled += piece.length;
    }
    return bytes;
  }

  /** Like `collect`, for a reply that is not partial. */
  async collectWhole(maxBytes: number): Promise<Bytes> {
    const bytes = await this.collect(maxBytes);
    const isLengthExact = !(this.isCompressed || this.isFiltered);
    if (isLengthExact && bytes.length <= maxBytes && bytes.length < (this.length ?? 0))
      throw shortBodyFault();
    return bytes;
  }

  /** The label alone does not tell: some hosts call every unknown file HTML. */
  async isWebPage(): Promise<boolean> {
    if (!this.isLabelledHtml) return false;
    this.#peeked = await this.collect(SNIFFED_BYTES);
    return PAGE_START.test(new TextDecoder().decode(this.#peeked.subarray(0, SNIFFED_BYTES)));
  }

  /** Stops the download of whatever is unread. */
  discard(): void {
    (this.#reader ?? this.#body)?.cancel().catch(() => {});
  }

  /** As many bytes as Content-Length says, in one buffer, if the body is unread and its stream can do that. */
  async #readPromised(maxBytes: number): Promise<Bytes | undefined> {
    const { length = 0 } = this;
    const reader = length > 0 && length <= maxBytes && this.#takeByobReader();
    if (!reader) return undefined;
    const bytes = await readInto(reader, new Uint8Array(length), this.#onBytes).catch(brokeOff);
    this.#releaseReader();
    return bytes;
  }

  /** Only an unread body of bytes has one. */
  #takeByobReader(): ReadableStreamBYOBReader | undefined {
    if (this.#reader) return undefined;
    try {
      const reader = this.#body?.getReader({ mode: "byob" });
      this.#reader = reader;
      return reader;
    } catch {
      return undefined;
    }
  }

  /** Some streams never tell a BYOB reader that they have ended, so an ordinary one reads the rest. */
  #releaseReader(): void {
    this.#reader?.releaseLock();
    this.#reader = this.#body?.getReader();
  }
}

function brokeOff(error: unknown): never {
  throw new Fault(`the reply broke off (${describe(error)})`);
}

export function shortBodyFault(): Fault {
  return new Fault("the host sent fewer bytes than it promised");
}

/** Node puts the reason for a failed fetch in its cause. */
export function describe(error: unknown): string {
  return messageOf((error as Error | undefined)?.cause ?? error) || messageOf(error);
}

function count(digits: string | null | undefined): number | undefined {
  return digits && /^\d+$/.test(digits) ? Number(digits) : undefined;
}
