import { abortable, Recheck, SharedTasks } from "../../base/abort.js";
import { type Absence, fileError } from "../storage.js";
import type { ByteRequest } from "../types.js";
import type { Host } from "./host.js";
import { SMALL_BYTES } from "./pace.js";
import type { RemoteFile } from "./remote-file.js";
import { retrying } from "./retry.js";
import { ABSENT, type Ask } from "./route.js";

/** While a dataset opens, a probe's 404 is believed for this long after a file was given. */
const FRESH_MS = 5000;
/** Reads that start this close together are taken to meet the same credentials. */
const TOGETHER_MS = 1000;
const CHECK_CREDENTIALS = "check the credentials, and whether the link has expired";
const REFUSALS = [401, ...ABSENT];

/** A request for a file, and when it was sent. */
export interface Asked {
  file: RemoteFile;
  request: ByteRequest;
  startMs: number;
}

/**
 * Decides what a reply without the file means. Calling a file absent that is not would show fill for pixels, and
 * hosts answer expired credentials with 403, 404 or a login page. So a file is absent only while others are given.
 */
export class Absences {
  readonly #host: Host;
  #lastFind = { startMs: -Infinity, endMs: -Infinity };
  readonly #reads = new Set<Promise<unknown>>();
  #hasFoundPixels = false;
  /** Absences share a check, but only one that starts after they came: credentials can expire at any time. */
  readonly #witnessCheck = new Recheck<boolean>();
  readonly #nameChecks = new SharedTasks<boolean>();
  #refusesAbsentFiles = false;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Notes a read for as long as it is under way. */
  async during<T>(read: Promise<T>): Promise<T> {
    this.#reads.add(read);
    return read.finally(() => this.#reads.delete(read));
  }

  found({ file, request, startMs }: Asked): void {
    this.#lastFind = { startMs, endMs: performance.now() };
    this.takeAsWitness(file, request);
  }

  takeAsWitness(file: RemoteFile, { key, absence }: ByteRequest): void {
    // Pixels make the better witness, since metadata may be open to all.
    if (absence === "probed" && this.#hasFoundPixels) return;
    this.#hasFoundPixels = absence !== "probed";
    const isWhole = file.mayBeCompressed || (file.size ?? Infinity) <= SMALL_BYTES;
    this.#host.witness = isWhole ? { key, isCheck: true } : { key, range: "0-0", isCheck: true };
  }

  /** Throws if the status cannot mean that the file is absent. */
  explain(status: number, asked: Asked): Absence {
    if (status === 404 || status === 410) return this.#notFound(`HTTP ${status}`, asked);
    const { file, request } = asked;
    const reason = `HTTP ${status}`;
    const refusal = `${reason}: access is refused; ${CHECK_CREDENTIALS}`;
    if (!file.exists && status !== 401) {
      if (request.absence === "probed") return this.ofProbe(asked, status === 403 ? refusal : reason);
      if (request.absence === "filled" && status === 403)
        return this.#onlyIf((signal) => this.#refusalMeansAbsent(signal), request, reason, refusal);
    }
    const problem = REFUSALS.includes(status) ? refusal : `the host answers ${reason}`;
    throw fileError(this.#host.address, request.key, "network", problem);
  }

  /** A file found beside the probe will do as proof, so only a probe that travels alone waits for a check. */
  ofProbe({ request, startMs }: Asked, reason: string, problem = reason): Absence {
    const isAdmitted = async (signal: AbortSignal): Promise<boolean> =>
      (await abortable(this.#findsBeside(startMs), signal)) || this.#givesWitness(signal);
    return this.#onlyIf(isAdmitted, request, reason, problem);
  }

  #notFound(reason: string, asked: Asked): Absence {
    const { file, request, startMs } = asked;
    const { address, route } = this.#host;
    const problem = `${reason}, also for a file that the host gave before; ${CHECK_CREDENTIALS}`;
    if (request.absence === "probed" && !file.exists) {
      const isOpening = !this.#hasFoundPixels && startMs - this.#lastFind.endMs < FRESH_MS;
      return isOpening ? { absent: reason } : this.ofProbe(asked, reason, problem);
    }
    const isPublicSource = request.key === address.key && !route.hasCredentials;
    const confirm = async (signal: AbortSignal): Promise<void> => {
      if (!isPublicSource && !(await this.#givesWitness(signal)))
        throw fileError(address, request.key, "network", problem);
      await this.#checkRefusedAgain(request.key, reason, signal);
      if (file.exists)
        throw fileError(address, request.key, "not-found", `the file has been removed (${reason})`);
    };
    return { absent: reason, confirm, hasFoundNeighbour: () => this.#findsBeside(startMs) };
  }

  /** Whether a read beside the one that started then has found its file, or is about to. */
  async #findsBeside(startMs: number): Promise<boolean> {
    const hasFound = (): boolean =>
      this.#lastFind.endMs > startMs && this.#lastFind.startMs > startMs - TOGETHER_MS;
    if (!this.#host.witness || hasFound()) return hasFound();
    const finds = [...this.#reads].map((read) => read.then(() => hasFound() || Promise.reject()));
    return Promise.any(finds).catch(() => false);
  }

  #onlyIf(
    isSo: (signal: AbortSignal) => Promise<boolean>,
    { key, absence }: ByteRequest,
    reason: string,
    problem: string,
  ): Absence {
    const confirm = async (signal: AbortSignal): Promise<void> => {
      if (!(await isSo(signal))) throw fileError(this.#host.address, key, "network", problem);
      if (absence === "filled") await this.#checkRefusedAgain(key, reason, signal);
    };
    return { absent: reason, confirm };
  }

  /** The caller's `fetch` may have renewed its credentials between a refusal and its check. */
  async #checkRefusedAgain(key: string, reason: string, signal: AbortSignal): Promise<void> {
    const { address, route } = this.#host;
    if (!route.hasOwnFetch) return;
    if (!ABSENT.includes(await this.#statusOf({ key, range: "0-0", isCheck: true }, signal)))
      throw fileError(address, key, "network", `${reason}, but it was refused only once; read it again`);
  }

  async #givesWitness(signal: AbortSignal): Promise<boolean> {
    if (!this.#host.witness) return true;
    return this.#witnessCheck.run(signal, async (shared) => {
      return !REFUSALS.includes(await this.#statusOf(this.#host.witness as Ask, shared));
    });
  }

  /** Whether the host still gives a file that exists, and refuses one that cannot. */
  async #refusalMeansAbsent(signal: AbortSignal): Promise<boolean> {
    const { witness } = this.#host;
    if (!witness) return false;
    const refusesName = async (shared: AbortSignal): Promise<boolean> =>
      (await this.#statusOf({ ...witness, key: `${witness.key}.absent` }, shared)) === 403;
    const [isAdmitted, refusesAbsentFiles] = await Promise.all([
      this.#givesWitness(signal),
      this.#refusesAbsentFiles || this.#nameChecks.run("", signal, refusesName),
    ]);
    if (isAdmitted) this.#refusesAbsentFiles = refusesAbsentFiles;
    return isAdmitted && refusesAbsentFiles;
  }

  /** A login page counts as the 401 that it stands for. */
  #statusOf(ask: Ask, signal: AbortSignal): Promise<number> {
    const host = this.#host;
    return retrying(host.address, ask.key, { signal, mayRetry: true }, (attempt) =>
      host.exchange(ask, attempt, async (reply) =>
        reply.status === 200 && (await reply.isWebPage()) ? 401 : reply.status,
      ),
    );
  }
}
