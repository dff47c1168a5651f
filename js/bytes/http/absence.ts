import { fileError } from "../storage.js";
import type { ByteRequest } from "../types.js";
import type { Host } from "./host.js";
import type { Reply } from "./reply.js";
import { type Attempt, Fault, parseRetryAfterMs } from "./retry.js";

/** The `Fault` that a status stands for, if it is one that may pass. */
function faultOf({ status, headers }: Reply): Fault | undefined {
  if (status < 500 && status !== 408 && status !== 429) return undefined;
  const retryAfterMs = parseRetryAfterMs(headers.get("retry-after"));
  const advice = retryAfterMs ? ` in ${Math.ceil(retryAfterMs / 1000)} s` : " later";
  return Object.assign(new Fault(`the host answers HTTP ${status}; try again${advice}`), { retryAfterMs });
}

function isSuccess(status: number): boolean {
  return status === 200 || status === 206;
}

/** Decides what a reply without the file means. Calling a file absent that is not would show fill for pixels. */
export class Absences {
  /** How many reads have been given their file. */
  finds = 0;
  readonly #host: Host;
  #onFind = (): void => {};
  #nextFind: Promise<boolean> | undefined;
  /** A file that the host has given us: pixels for preference, since metadata may be open to all. */
  #witness: ByteRequest | undefined;
  #refusesAbsentFiles = false;
  /** No one reader may abort a check that others wait for. */
  readonly #checks = new AbortController();
  #runningCheck: Promise<unknown> = Promise.resolve();
  #nextCheck: Promise<boolean> | undefined;

  constructor(host: Host) {
    this.#host = host;
  }

  found(request: ByteRequest): void {
    this.finds++;
    this.#onFind();
    this.#nextFind = undefined;
    if (request.absence !== "probed" || (this.#witness?.absence ?? "probed") === "probed")
      this.#witness = request;
  }

  close(): void {
    this.#checks.abort();
  }

  /** Why the file is absent. Throws if the status means anything else. */
  async explain(reply: Reply, request: ByteRequest, hasExisted: boolean, attempt: Attempt): Promise<string> {
    const { status } = reply;
    const { key, absence } = request;
    const { address } = this.#host;
    const fault = faultOf(reply);
    if (fault) throw fault;
    const reason = `HTTP ${status}`;
    if (status === 404 || status === 410) {
      if (hasExisted) throw fileError(address, key, "not-found", `the file has been removed (${reason})`);
      return reason;
    }
    const refusal = `${reason}: access is refused; check the credentials, and whether the link has expired`;
    const isRefusal = status === 401 || status === 403;
    if (!hasExisted && status !== 401) {
      if (absence === "probed") return isRefusal ? refusal : reason;
      if (absence === "filled" && isRefusal && (await this.#refusalMeansAbsent(attempt))) return reason;
    }
    throw fileError(address, key, "network", isRefusal ? refusal : `the host answers ${reason}`);
  }

  /**
   * Whether a refused probe may count as absent, which is remembered for good. It may if the host has never given
   * us a file, or has given one since the probe began; only a probe that travels alone waits for a check.
   */
  async isStillAdmitted(findsBefore: number, attempt: Attempt): Promise<boolean> {
    if (!this.#witness || this.finds > findsBefore) return true;
    this.#nextFind ??= new Promise((resolve) => (this.#onFind = () => resolve(true)));
    return Promise.race([this.#nextFind, this.#statusOf(this.#witness.key, attempt).then(isSuccess)]);
  }

  /** Refusals share a check, but only one that starts after they came: credentials can expire at any time. */
  #refusalMeansAbsent({ stallMs }: Attempt): Promise<boolean> {
    this.#nextCheck ??= this.#runningCheck.then(() => {
      const check = this.#check({ signal: this.#checks.signal, stallMs });
      this.#nextCheck = undefined;
      this.#runningCheck = check.catch(() => {});
      return check;
    });
    return this.#nextCheck;
  }

  /** A login page counts as the 401 that it stands for. */
  #statusOf(key: string, attempt: Attempt): Promise<number> {
    return this.#host.exchange({ key, range: "0-0" }, attempt, (reply) => {
      const fault = faultOf(reply);
      if (fault) throw fault;
      return reply.status === 200 && reply.isLabelledHtml ? 401 : reply.status;
    });
  }

  /** Whether the host still gives a file that exists, and refuses one that cannot. */
  async #check(attempt: Attempt): Promise<boolean> {
    if (!this.#witness) return false;
    const { key } = this.#witness;
    const [present, absent] = await Promise.all([
      this.#statusOf(key, attempt),
      this.#refusesAbsentFiles ? 403 : this.#statusOf(`${key}.absent`, attempt),
    ]);
    if (!isSuccess(present)) return false;
    this.#refusesAbsentFiles = absent === 403;
    return this.#refusesAbsentFiles;
  }
}
