import { type Bytes, changedError, type Extent, type Outcome } from "../storage.js";
import { ask, type Download, downloadInstead, MAX_UNRANGED_BYTES, noRangesError } from "./download.js";
import { type Reply, shortBodyFault } from "./reply.js";
import { Fault } from "./retry.js";

const IGNORED =
  "the host ignores Range requests; use one that honours them, such as nginx, S3 or `deeptile view`";
const COMPRESSED = "the host compresses its replies to Range requests; turn compression off for this file";
const MISPLACED = "the host answers Range requests with other bytes than were asked for; use another host";

/** The outcome; or what is wrong with the host's ranges; or nothing, if there is more to ask for. */
type Step = Outcome | string | undefined;

/** Reads one range, in as many requests as the host needs. Another attempt resumes where the last broke off. */
export class RangeReader {
  readonly #offset: number;
  readonly #end: number;
  readonly #onPrefix: (extent: Extent) => void;
  #buffer: Bytes | undefined;
  /** The bytes from `#offset` up to here have arrived. */
  #position: number;
  /** For a host that refuses a range which overshoots, and hides the size that would avoid it. */
  #isOpenEnded = false;
  /** Whether the last request was known to lie inside the file. */
  #wasInside = false;

  constructor(offset: number, length: number, onPrefix: (extent: Extent) => void = () => {}) {
    this.#offset = offset;
    this.#end = offset + length;
    this.#position = offset;
    this.#onPrefix = onPrefix;
  }

  async read(download: Download): Promise<Outcome> {
    for (;;) {
      const end = Math.min(this.#end, download.file.size ?? Infinity);
      if (this.#position >= end) return this.#result(download);
      if (this.#position === this.#offset) this.#buffer = undefined;
      this.#wasInside = download.file.size !== undefined;
      const range = `${this.#position}-${this.#isOpenEnded ? "" : end - 1}`;
      const take = (reply: Reply): Promise<Step> => this.#take(download, reply, end - this.#position);
      const step = await ask(download, range, take).catch((error: unknown) => {
        if (error instanceof Fault && error.kind === "range-blocked" && !download.file.exists)
          return error.message;
        throw error;
      });
      if (step) return typeof step === "string" ? downloadInstead(download, step) : step;
    }
  }

  async #take(download: Download, reply: Reply, askedBytes: number): Promise<Step> {
    if (reply.status === 416) return this.#takeRefusal(download, reply);
    const isPartial = reply.status === 206 || reply.range;
    if (!isPartial) return this.#takeUnlabelled(download, reply, askedBytes);
    if (reply.isCompressed) return COMPRESSED;
    const { start, end } = reply.range ?? {
      start: this.#position,
      end: this.#position + (reply.length ?? 0),
    };
    const spareBytes = reply.range || this.#isOpenEnded ? MAX_UNRANGED_BYTES : 0;
    if (start > this.#position || end - start > askedBytes + spareBytes) return MISPLACED;
    return this.#takePartial(download, reply, start, end - start || undefined, askedBytes);
  }

  /** The range starts past the end of the file or, for some hosts, merely ends there. */
  #takeRefusal(download: Download, { fileSize }: Reply): Step {
    const { host, file, request } = download;
    if (this.#wasInside || (this.#isOpenEnded && this.#position < file.seenBytes)) {
      throw changedError(host.address, request.key);
    }
    if (fileSize !== undefined) file.endsAt(fileSize);
    else if (!this.#isOpenEnded) this.#isOpenEnded = true;
    else return this.#reachEnd(download);
    return undefined;
  }

  async #takePartial(
    download: Download,
    reply: Reply,
    start: number,
    promisedBytes: number | undefined,
    askedBytes: number,
  ): Promise<Step> {
    const { file } = download;
    // Hidden compression shows only in the length of a body, so nothing of a file's first reply is trusted early.
    const isTrusted = file.exists;
    if (isTrusted) file.accept(reply, reply.fileSize);
    const before = this.#position;
    let end = start;
    for await (const piece of reply.pieces()) {
      if (end + piece.length - start > (promisedBytes ?? askedBytes)) return COMPRESSED;
      this.#write(piece, end, Math.min(this.#end, reply.fileSize ?? Infinity));
      end += piece.length;
      if (isTrusted) this.#advance(download, end);
    }
    const isFruitless = end <= before && end !== reply.fileSize;
    if (end - start < (promisedBytes ?? 0) || isFruitless) throw shortBodyFault();
    file.accept(reply, reply.fileSize);
    this.#advance(download, end);
    // Where Content-Range is hidden, only a short reply tells where the file ends.
    const endsFile = !reply.range && file.size === undefined && end < this.#end && end >= file.seenBytes;
    return endsFile ? this.#reachEnd(download) : undefined;
  }

  /** A 200 without Content-Range holds the whole file or, from some CDNs, just the range. */
  async #takeUnlabelled(download: Download, reply: Reply, askedBytes: number): Promise<Step> {
    const { file } = download;
    const { length = 0, isCompressed } = reply;
    const maxBytes = Math.max(askedBytes, MAX_UNRANGED_BYTES);
    if (length > maxBytes) {
      const overshoots = !this.#wasInside && !isCompressed && length < this.#end;
      if (!overshoots && !file.exists) throw noRangesError(download, IGNORED);
      file.accept(reply, isCompressed ? undefined : length);
      if (!overshoots) throw noRangesError(download, IGNORED);
      // Some hosts send everything only if the range overshoots, and now the next one will not.
      return undefined;
    }
    const bytes = await reply.collectWhole(maxBytes);
    if (bytes.length > maxBytes) throw noRangesError(download, IGNORED);
    if (await this.#isWhole(download, bytes.length, askedBytes)) {
      file.accept(reply, bytes.length);
      return { offset: 0, bytes, fileSize: bytes.length };
    }
    file.accept(reply, undefined);
    this.#write(bytes, this.#position, this.#end);
    this.#advance(download, this.#position + bytes.length);
    return bytes.length < askedBytes ? this.#reachEnd(download) : undefined;
  }

  async #isWhole(
    { host, file, request, attempt }: Download,
    length: number,
    askedBytes: number,
  ): Promise<boolean> {
    if (length > askedBytes) return true;
    if (this.#position === 0 || length === 0 || length < file.seenBytes) return false;
    if (file.size !== undefined) return length === file.size;
    // If it is a range, the file is longer than it.
    return host.exchange({ key: request.key, range: `0-${length}` }, attempt, async (reply) => {
      if (reply.status !== 200 && reply.status !== 206) throw shortBodyFault();
      return (await reply.collectWhole(length)).length <= length;
    });
  }

  /** Copies the part of `piece`, which lies at `start` in the file, that is wanted and new. */
  #write(piece: Uint8Array, start: number, bufferEnd: number): void {
    this.#buffer ??= new Uint8Array(Math.max(bufferEnd - this.#offset, 0));
    const from = Math.max(start, this.#position);
    const to = Math.min(start + piece.length, this.#offset + this.#buffer.length);
    if (from < to) this.#buffer.set(piece.subarray(from - start, to - start), from - this.#offset);
  }

  #advance({ file }: Download, end: number): void {
    const position = Math.min(end, this.#end);
    if (position <= this.#position) return;
    this.#position = position;
    file.seenBytes = Math.max(file.seenBytes, position);
    this.#onPrefix({ offset: this.#offset, bytes: this.#arrived(), fileSize: file.size });
  }

  /** There is no byte at `#position`. Unless the one before it was seen, the file may end earlier still. */
  #reachEnd(download: Download): Extent {
    const { file } = download;
    if (this.#position <= file.seenBytes || this.#position < (file.size ?? 0)) file.endsAt(this.#position);
    return this.#result(download);
  }

  #arrived(): Bytes {
    return this.#buffer?.subarray(0, this.#position - this.#offset) ?? new Uint8Array();
  }

  #result({ file }: Download): Extent {
    const bytes = this.#arrived();
    const isBufferFull = bytes.length === bytes.buffer.byteLength;
    return { offset: this.#offset, bytes: isBufferFull ? bytes : bytes.slice(), fileSize: file.size };
  }
}
