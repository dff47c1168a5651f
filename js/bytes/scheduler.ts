import { abortable, onAbort } from "../base/abort.js";
import { DeeptileError, messageOf } from "../base/errors.js";
import { afterThisTask } from "../base/platform.js";
import { Backlog, type Run, type Waiter } from "./backlog.js";
import { cut, type Extents } from "./extents.js";
import { faultBehind } from "./http/retry.js";
import type { Meter } from "./meter.js";
import { type Absence, type Extent, fileError, type Outcome, type Storage } from "./storage.js";
import type { ByteReply, ByteRequest } from "./types.js";

/** A gap this small is cheaper to read than one more request is to make, even over an idle connection. */
const MIN_GAP_BYTES = 4 * 1024;
const MAX_GAP_BYTES = 64 * 1024;

/** Larger runs gain nothing, and would keep their last reader waiting while other connections are idle. */
const MAX_RUN_BYTES = 2 * 1024 * 1024;
/** A stream hands on each range as it comes, and costs the less the longer it is. Small ranges are not worth one. */
const MAX_STREAM_BYTES = 64 * 1024 * 1024;
const MIN_STREAMED_RANGE_BYTES = 32 * 1024;

type Answer = Extract<ByteReply, { bytes: unknown }> | Absence;

interface Reader extends Waiter {
  /** How many transfers had failed when it asked. */
  failuresBefore: number;
  transfer?: Transfer;
  resolve(reply: Answer): void;
  reject(reason: unknown): void;
}

interface Transfer extends Run<Reader> {
  controller: AbortController;
  /** What has arrived so far. */
  prefix?: Extent;
}

/** Turns reads into a bounded number of transfers, each of which serves every reader whose bytes it covers. */
export class Scheduler {
  readonly #storage: Storage;
  readonly #meter: Meter;
  readonly #extents: Extents;
  readonly #backlog = new Backlog<Reader>();
  readonly #transfers = new Set<Transfer>();
  #isDispatchDue = false;
  #failures = 0;
  /** Whether the last transfer to end has failed. */
  #isFailing = false;

  constructor(storage: Storage, meter: Meter, extents: Extents) {
    this.#storage = storage;
    this.#meter = meter;
    this.#extents = extents;
  }

  read(request: ByteRequest, signal: AbortSignal): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, () => {
        reject(signal.reason);
        this.#leave(reader);
      });
      const reader: Reader = {
        request,
        isAlone: false,
        failuresBefore: this.#failures,
        resolve: (reply) => {
          stopListening();
          resolve(reply);
        },
        reject: (reason) => {
          stopListening();
          reject(reason);
        },
      };
      if (!this.#share(reader)) this.#enqueue(reader);
    });
  }

  /** Rejects every read that is under way. */
  cancelAll(reason: unknown): void {
    this.#rejectBacklog(reason);
    for (const transfer of this.#transfers) {
      for (const reader of transfer.members) reader.reject(reason);
      transfer.members.clear();
      this.#abandon(transfer);
    }
  }

  #rejectBacklog(reason: unknown): void {
    for (let reader = this.#backlog.oldest; reader; reader = this.#backlog.oldest) {
      reader.reject(reason);
      this.#backlog.delete(reader);
    }
  }

  /** Serves a reader from the cache, or adds it to a transfer that covers it. */
  #share(reader: Reader): boolean {
    if (serve(reader, this.#extents.find(reader.request))) return true;
    for (const transfer of this.#transfers) {
      // Readers may differ on what a missing file means, which is moot once its bytes arrive.
      const agrees = transfer.prefix || transfer.request.absence === reader.request.absence;
      if (!agrees || !covers(transfer.request, reader.request)) continue;
      if (!serve(reader, transfer.prefix)) {
        transfer.members.add(reader);
        reader.transfer = transfer;
      }
      return true;
    }
    return false;
  }

  #enqueue(reader: Reader): void {
    this.#backlog.add(reader);
    this.#dispatchSoon();
  }

  #leave(reader: Reader): void {
    this.#backlog.delete(reader);
    const { transfer } = reader;
    if (transfer?.members.delete(reader) && transfer.members.size === 0) this.#abandon(transfer);
  }

  #abandon(transfer: Transfer): void {
    this.#transfers.delete(transfer);
    transfer.controller.abort();
    this.#dispatchSoon();
  }

  /** Waiting for the task to end lets its reads be merged, and its aborts take effect. */
  #dispatchSoon(): void {
    if (this.#isDispatchDue || this.#backlog.size === 0) return;
    this.#isDispatchDue = true;
    afterThisTask(() => {
      this.#isDispatchDue = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    const { slots, wholeFileSlots = slots, runBytes = Infinity } = this.#storage;
    // A read that must wait for a slot costs a round trip of that slot, which has its share of the bandwidth.
    const mustWait = this.#backlog.size > slots - this.#transfers.size;
    const worthBytes = mustWait ? Math.min(this.#meter.roundTripBytes / slots, MAX_GAP_BYTES) : 0;
    while (this.#backlog.oldest) {
      const reader = this.#backlog.oldest;
      if (this.#transfers.size >= (reader.request.part === "whole" ? wholeFileSlots : slots)) return;
      if (this.#share(reader)) {
        this.#backlog.delete(reader);
        continue;
      }
      // Reads that have already waited through a failure get one try, so that a long queue ends soon too.
      const mayRetry = !this.#isFailing || reader.failuresBefore === this.#failures;
      const mayStream = this.#storage.readEach && reader.request.length >= MIN_STREAMED_RANGE_BYTES;
      const gapBytes = Math.max(worthBytes, MIN_GAP_BYTES);
      const maxBytes = mayStream ? MAX_STREAM_BYTES : Math.min(runBytes, MAX_RUN_BYTES);
      const run = this.#backlog.takeRun(reader, gapBytes, maxBytes);
      void this.#transfer(run, (transfer) =>
        mayStream && run.members.size > 1 ? this.#readEach(transfer) : this.#readRun(transfer, mayRetry),
      );
    }
  }

  /** Whoever `carry` leaves unanswered is read alone afterwards. */
  async #transfer(run: Run<Reader>, carry: (transfer: Transfer) => Promise<void>): Promise<void> {
    const transfer: Transfer = { ...run, controller: new AbortController() };
    for (const reader of run.members) reader.transfer = transfer;
    this.#transfers.add(transfer);
    await carry(transfer).catch((error: unknown) => {
      if (!transfer.controller.signal.aborted) this.#fail(transfer, error);
    });
    this.#transfers.delete(transfer);
    for (const reader of run.members) this.#backlog.add(Object.assign(reader, { isAlone: true }));
    run.members.clear();
    this.#dispatch();
  }

  async #readEach({ members }: Transfer): Promise<void> {
    const readers = new Map([...members].map((reader) => [reader.request, reader]));
    const ranges = [...readers.keys()].sort((a, b) => a.offset - b.offset);
    try {
      for await (const [range, bytes] of this.#storage.readEach?.(ranges) ?? []) {
        const reader = readers.get(range) as Reader;
        if (members.delete(reader)) reader.resolve({ bytes, fileSize: undefined, isOwn: true });
        if (members.size === 0) return;
      }
    } catch {
      // Reading the rest alone tells what went wrong.
    }
  }

  async #readRun(transfer: Transfer, mayRetry: boolean): Promise<void> {
    const { request, members } = transfer;
    const { signal } = transfer.controller;
    const onPrefix = (prefix: Extent): void => {
      transfer.prefix = prefix;
      for (const reader of members) if (serve(reader, prefix)) members.delete(reader);
      // The rest was for readers that have left. A little is cheaper to take than a new connection is to make.
      const restBytes = request.length - prefix.bytes.length;
      if (
        members.size === 0 &&
        restBytes > MAX_GAP_BYTES &&
        prefix.offset + prefix.bytes.length !== prefix.fileSize
      )
        this.#abandon(transfer);
    };
    const cached = (count: number): Extent[] => this.#extents.some(request.key, count);
    const outcome = await abortable(
      this.#storage.read(request, { signal, mayRetry, onPrefix, cached }),
      signal,
    );
    this.#finish(transfer, outcome);
    members.clear();
  }

  #finish({ request, members }: Transfer, outcome: Outcome): void {
    this.#isFailing = false;
    if ("absent" in outcome) {
      for (const reader of members) reader.resolve(outcome);
      return;
    }
    const { offset, bytes, fileSize } = outcome;
    if (!this.#storage.isLocal) this.#extents.add(request.key, outcome);
    for (const reader of members) {
      // What is left lies at or past the end of a file whose size is hidden.
      if (!serve(reader, outcome))
        reader.resolve({ bytes: bytes.subarray(reader.request.offset - offset), fileSize });
    }
  }

  #fail({ request, members }: Transfer, cause: unknown): void {
    const code = cause instanceof RangeError ? "limit" : "network";
    const error =
      cause instanceof DeeptileError
        ? cause
        : fileError(this.#storage, request.key, code, `cannot be read: ${messageOf(cause)}`, { cause });
    this.#isFailing = error.code === "network";
    this.#failures++;
    const fault = faultBehind(error);
    if (fault?.isOriginWide || fault?.kind === "dead") this.#rejectBacklog(error);
    for (const reader of members) {
      // The fault may lie in a neighbour's bytes, and a tile must fail alone.
      const wasMerged = !reader.isAlone && reader.request.length < request.length;
      if (wasMerged && this.#isFailing && !fault?.isOriginWide) continue;
      members.delete(reader);
      reader.reject(error);
    }
  }
}

/** Answers a reader if the extent holds all of its bytes. */
function serve(reader: Reader, extent: Extent | undefined): boolean {
  const bytes = extent && cut(extent, reader.request);
  if (bytes) reader.resolve({ bytes, fileSize: extent.fileSize });
  return bytes !== undefined;
}

function covers(outer: ByteRequest, inner: ByteRequest): boolean {
  if (outer.key !== inner.key || outer.part !== inner.part) return false;
  if (outer.part !== "range") return outer.length === inner.length;
  return outer.offset <= inner.offset && outer.offset + outer.length >= inner.offset + inner.length;
}
