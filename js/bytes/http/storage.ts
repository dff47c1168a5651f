import { DeeptileError } from "../../base/errors.js";
import type { OpenOptions } from "../../types/api.js";
import type { Meter } from "../meter.js";
import {
  type Delivery,
  type Extent,
  fileError,
  NO_SUCH_FILE,
  type Outcome,
  type Storage,
} from "../storage.js";
import type { ByteRequest } from "../types.js";
import { Absences } from "./absence.js";
import { Address } from "./address.js";
import { Comparison } from "./comparison.js";
import { type Download, downloadWhole } from "./download.js";
import { Host } from "./host.js";
import { RangeReader } from "./range.js";
import { RemoteFile } from "./remote-file.js";
import { Fault, retrying } from "./retry.js";
import { downloadTail } from "./tail.js";
import type { Version } from "./versions.js";

const MAX_REQUESTS = 16;
/** A browser opens no more than this to a host that speaks HTTP/1.1, and queues further requests. */
const BROWSER_CONNECTIONS = 6;
/** On a slow link a merged request holds this many seconds' worth, so that an abort wastes little. */
const RUN_SECONDS = 4;
const MIN_RUN_BYTES = 128 * 1024;

/** Files on a web host. */
export class HttpStorage implements Storage {
  readonly key: string;
  readonly label: string;
  readonly slots: number;
  readonly wholeFileSlots = MAX_REQUESTS;
  readonly isLocal = false;
  readonly host: Host;
  readonly #absences: Absences;
  /** The files that are read in parts. */
  readonly #files = new Map<string, { file: RemoteFile; comparison: Comparison }>();
  /** The source, if its host would only give it whole. It stays even if the cache is too small for it. */
  #wholeSource: Extent | undefined;

  constructor(url: string, options: OpenOptions, meter: Meter) {
    const address = new Address(url);
    this.key = address.key;
    this.label = address.label;
    this.host = new Host(address, options, meter);
    this.#absences = new Absences(this.host);
    // Without TLS there is no HTTP/2, and a browser queues requests. Ranges are better off in our queue, where they
    // still merge; whole files in the browser's, where they start without waiting for this thread.
    const browserQueues = globalThis.origin && address.origin.startsWith("http:");
    this.slots = browserQueues ? BROWSER_CONNECTIONS : MAX_REQUESTS;
  }

  get obstacle(): Error | undefined {
    const cause = this.host.obstacle;
    return cause && fileError(this, this.key, "network", cause.message, { cause });
  }

  get runBytes(): number {
    return Math.max(this.host.origin.bytesPerSecond * RUN_SECONDS, MIN_RUN_BYTES);
  }

  read(request: ByteRequest, delivery: Delivery): Promise<Outcome> {
    return this.#absences.during(this.#read(request, delivery));
  }

  async #read(request: ByteRequest, delivery: Delivery): Promise<Outcome> {
    const { key, part, offset, length } = request;
    if (key === "") return NO_SUCH_FILE;
    if (key === this.key && this.#wholeSource) return this.#wholeSource;
    const { host } = this;
    const { file, comparison } = this.#known(request);
    const versions: Version[] = [];
    const onPrefix = (prefix: Extent): void => {
      if (!comparison.trusts(versions)) return;
      comparison.remember(prefix);
      delivery.onPrefix(prefix);
    };
    let range: RangeReader | undefined;
    return retrying(host.address, key, delivery, async (attempt) => {
      // An attempt resumes the last, unless that had its bytes from a doubtful version.
      if (!range || !comparison.trusts(versions)) range = new RangeReader(offset, length, onPrefix);
      versions.length = 0;
      const startMs = performance.now();
      const download = { host, absences: this.#absences, file, request, attempt, startMs, versions };
      const read = { whole: downloadWhole, tail: downloadTail, range: range.read.bind(range) }[part];
      const outcome = await read(download).catch((error: unknown) => absentIfBlocked(download, error));
      if ("absent" in outcome || !file.exists) return outcome;
      if (!comparison.trusts(versions)) await comparison.vouchFor(download, delivery.cached);
      if (part !== "whole") comparison.remember(outcome);
      this.#found(download, outcome);
      return outcome;
    }).catch((error: unknown) => {
      if (error instanceof DeeptileError && error.code === "changed") comparison.hasChanged = true;
      throw error;
    });
  }

  /** Takes bytes that an earlier visit has kept as if the host had sent them, and holds later replies against them. */
  recall(request: ByteRequest, extent: Extent, version: Version): void {
    const { file, comparison } = this.#known(request);
    if (!file.exists) file.versions.add(version);
    file.exists = true;
    file.size ??= extent.fileSize;
    if (request.part !== "whole") comparison.recall(extent);
    if (extent.bytes.length > 0) this.#absences.takeAsWitness(file, request);
  }

  close(): void {
    this.#wholeSource = undefined;
    this.#files.clear();
  }

  #known({ key, part }: ByteRequest): { file: RemoteFile; comparison: Comparison } {
    const file = this.#files.get(key)?.file ?? new RemoteFile(this.host.address, key);
    const comparison = this.#files.get(key)?.comparison ?? new Comparison(file);
    if (part !== "whole") this.#files.set(key, { file, comparison });
    return { file, comparison };
  }

  #found(download: Download, extent: Extent): void {
    const { request } = download;
    if (extent.bytes.length > 0) this.#absences.found(download);
    const isUnaskedWhole = extent.bytes.length === extent.fileSize && extent.bytes.length > request.length;
    if (request.key === this.key && isUnaskedWhole) this.#wholeSource = extent;
  }
}

/** Many hosts leave the CORS headers off a 404, and the source itself may be a folder. */
function absentIfBlocked(download: Download, error: unknown): Outcome {
  const { absences, file, request } = download;
  const isBlocked = error instanceof Fault && error.kind === "blocked";
  if (isBlocked && !file.exists && request.absence === "probed")
    return absences.ofProbe(download, error.message);
  throw error;
}
