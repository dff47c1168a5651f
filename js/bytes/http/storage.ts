import type { OpenOptions } from "../../types.js";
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
import { type Download, downloadWhole } from "./download.js";
import { BROWSER_CONNECTIONS, Host } from "./host.js";
import { RangeReader } from "./range.js";
import { RemoteFile } from "./remote-file.js";
import { Fault, retrying } from "./retry.js";
import { downloadTail } from "./tail.js";

const MAX_REQUESTS = 16;

/** Files on a web host. */
export class HttpStorage implements Storage {
  readonly key: string;
  readonly label: string;
  readonly slots: number;
  readonly wholeFileSlots = MAX_REQUESTS;
  readonly isLocal = false;
  readonly #host: Host;
  readonly #absences: Absences;
  /** The files that are read in parts. */
  readonly #files = new Map<string, RemoteFile>();
  /** The source, if its host would only give it whole. It stays even if the cache is too small for it. */
  #wholeSource: Extent | undefined;

  constructor(url: string, options: OpenOptions, meter: Meter) {
    const address = new Address(url);
    this.key = address.key;
    this.label = address.label;
    this.#host = new Host(address, options, meter);
    this.#absences = new Absences(this.#host);
    // Without TLS there is no HTTP/2, and a browser queues requests. Ranges are better off in our queue, where they
    // still merge; whole files in the browser's, where they start without waiting for this thread.
    const browserQueues = globalThis.origin && address.origin.startsWith("http:");
    this.slots = browserQueues ? BROWSER_CONNECTIONS : MAX_REQUESTS;
  }

  get obstacle(): Error | undefined {
    const cause = this.#host.obstacle;
    return cause && fileError(this, this.key, "network", cause.message, { cause });
  }

  async read(request: ByteRequest, { signal, mayRetry, onPrefix }: Delivery): Promise<Outcome> {
    const { key, part, offset, length } = request;
    if (key === "") return NO_SUCH_FILE;
    if (key === this.key && this.#wholeSource) return this.#wholeSource;
    const file = this.#files.get(key) ?? new RemoteFile(this.#host.address, key);
    if (part !== "whole") this.#files.set(key, file);
    const range = new RangeReader(offset, length, onPrefix);
    const read = { whole: downloadWhole, tail: downloadTail, range: range.read.bind(range) }[part];
    try {
      const outcome = await retrying(signal, mayRetry, async (attempt) => {
        const download = { host: this.#host, absences: this.#absences, file, request, attempt };
        const findsBefore = this.#absences.finds;
        const answer = await read(download).catch((error: unknown) => absentIfBlocked(download, error));
        if (!("absent" in answer)) return answer;
        if (answer.isDoubtful && !(await this.#absences.isStillAdmitted(findsBefore, attempt))) {
          throw fileError(this, key, "network", answer.absent);
        }
        return { absent: answer.absent };
      });
      if (file.exists && "bytes" in outcome) this.#found(request, outcome);
      return outcome;
    } catch (cause) {
      throw cause instanceof Fault ? fileError(this, key, "network", cause.message, { cause }) : cause;
    }
  }

  close(): void {
    this.#wholeSource = undefined;
    this.#files.clear();
    this.#absences.close();
  }

  #found(request: ByteRequest, extent: Extent): void {
    if (extent.bytes.length > 0) this.#absences.found(request);
    const isUnaskedWhole = extent.bytes.length === extent.fileSize && extent.bytes.length > request.length;
    if (request.key === this.key && isUnaskedWhole) this.#wholeSource = extent;
  }
}

/** Many hosts leave the CORS headers off a 404, and the source itself may be a folder. */
function absentIfBlocked({ file, request }: Download, error: unknown): Outcome {
  const isBlocked = error instanceof Fault && error.kind === "blocked";
  if (isBlocked && !file.exists && request.absence === "probed")
    return { absent: error.message, isDoubtful: true };
  throw error;
}
