import { onAbort } from "../../base/abort.js";
import { Pace, SMALL_BYTES } from "./pace.js";
import { Fault, LONGEST_BACKOFF_MS, MAX_RETRY_AFTER_MS, tryAgain } from "./retry.js";
import { Watchdog } from "./watchdog.js";

/** It doubles with each refusal. */
const FIRST_PAUSE_MS = 500;
/** After this much silence, one more request is let through. */
const IDLE_MS = 2000;
const LONGEST_DRAIN_MS = 120_000;
/** Past this many origins, those at rest are forgotten. */
const KEPT_ORIGINS = 64;

/** What a request will cost. It is asked at the request's turn, when more is known. */
export type Estimate = () => { bytes: number; latencyMs: number };

/** A request that is under way. */
export interface Visit {
  /** Later requests have higher ones. */
  readonly number: number;
  readonly watchdog: Watchdog;
  /** The length of its body, or a guess. */
  bytes: number;
  receivedBytes: number;
  answeredMs?: number;
}

interface Waiter {
  estimate: Estimate;
  resolve(visit: Visit): void;
  reject(fault: Fault): void;
}

const origins = new Map<string, Origin>();

/** The requests of all datasets to one origin. They share its link and its rate limit, so they start in turn. */
export class Origin {
  readonly #waiters = new Set<Waiter>();
  readonly #visits = new Set<Visit>();
  readonly #pace = new Pace();
  #started = 0;
  #answers = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #drainedAtMs = 0;
  #pauseEndMs = 0;
  /** How many requests had started when the last pause began. */
  #startedBeforePause = 0;
  /** Refusals, less the answers since. */
  #strikes = 0;
  /** One request goes alone after a pause, and each answer makes room for one more. */
  #maxUnanswered = Infinity;

  static named(name: string): Origin {
    const origin = origins.get(name) ?? new Origin();
    if (!origins.has(name) && origins.size >= KEPT_ORIGINS) {
      for (const [key, other] of origins) if (other.#isAtRest()) origins.delete(key);
    }
    origins.set(name, origin);
    return origin;
  }

  get bytesPerSecond(): number {
    return this.#pace.bytesPerSecond;
  }

  /** Waits for a request's turn. The caller ends it with `leave`. */
  enter(estimate: Estimate, signal: AbortSignal): Promise<Visit> {
    let stopListening: () => void;
    return new Promise<Visit>((resolve, reject) => {
      const waiter = { estimate, resolve, reject };
      this.#waiters.add(waiter);
      stopListening = onAbort(signal, () => {
        reject(signal.reason);
        this.#waiters.delete(waiter);
        // The others may be leaving too.
        queueMicrotask(() => this.#admit());
      });
      this.#admit();
    }).finally(() => stopListening());
  }

  /** Starts a request out of turn. The caller ends it with `leave`. */
  start(bytes: number): Visit {
    const watchdog = new Watchdog(() => ({ lastNumber: this.#started, drainedAtMs: this.#drainedAtMs }));
    const visit = { number: ++this.#started, watchdog, bytes, receivedBytes: 0 };
    this.#visits.add(visit);
    return visit;
  }

  leave(visit: Visit, isAborted: boolean): void {
    if (isAborted) {
      // What the host has already sent of it still has to cross the link. The speed is only known roughly.
      const drainMs = (2000 * owedBytesOf(visit)) / this.bytesPerSecond;
      const nowMs = performance.now();
      this.#drainedAtMs = Math.min(Math.max(this.#drainedAtMs, nowMs) + drainMs, nowMs + LONGEST_DRAIN_MS);
    }
    visit.watchdog.stop();
    this.#visits.delete(visit);
    this.#admit();
  }

  /** The reply has begun, and is no refusal. */
  answered(visit: Visit, length: number | undefined): void {
    visit.answeredMs = performance.now();
    visit.bytes = length ?? visit.bytes;
    this.#answers++;
    if (!this.hasPausedSince(visit)) {
      this.#strikes = Math.max(this.#strikes - 1, 0);
      this.#maxUnanswered++;
    }
    this.#heard(visit);
  }

  received(visit: Visit, bytes: number): void {
    visit.receivedBytes += bytes;
    if (Math.max(visit.bytes, visit.receivedBytes) > SMALL_BYTES)
      this.#pace.carried(bytes, visit.answeredMs ?? 0, this.#load().running);
    this.#heard(visit);
  }

  hasPausedSince(visit: Visit): boolean {
    return visit.number <= this.#startedBeforePause;
  }

  /** Holds back all requests, since the origin has refused `visit` as it would any other. Gives `fault`. */
  pause(visit: Visit, fault: Fault): Fault {
    fault.isOriginWide = true;
    fault.answers = this.#answers;
    let pauseMs = fault.retryAfterMs ?? 0;
    if (!this.hasPausedSince(visit)) {
      // It went alone for all who wait, so it costs each of them an attempt.
      if (this.#maxUnanswered === 1) this.#rejectAll(fault);
      const backoffMs = Math.min(FIRST_PAUSE_MS * 2 ** this.#strikes, LONGEST_BACKOFF_MS);
      fault.isLasting = backoffMs === LONGEST_BACKOFF_MS;
      if (!fault.isLasting) this.#strikes++;
      pauseMs = Math.max(pauseMs, backoffMs);
      this.#maxUnanswered = 1;
      this.#startedBeforePause = this.#started;
    }
    this.#pauseEndMs = Math.max(this.#pauseEndMs, performance.now() + pauseMs);
    if (!fault.kind && !fault.retryAfterMs)
      globalThis.addEventListener?.("online", this.#resume, { once: true });
    return fault;
  }

  /** It may have been the network that was down. */
  readonly #resume = (): void => {
    this.#pauseEndMs = 0;
    this.#admit();
  };

  #heard({ number }: Visit): void {
    for (const { watchdog } of this.#visits) watchdog.heard(number);
    if (this.#waiters.size > 0) this.#admit();
  }

  #admit(): void {
    clearTimeout(this.#timer);
    const pauseMs = this.#pauseEndMs - performance.now();
    if (pauseMs > MAX_RETRY_AFTER_MS) {
      const fault = new Fault(`the host has asked for a pause; ${tryAgain(pauseMs)}`);
      this.#rejectAll(Object.assign(fault, { retryAfterMs: pauseMs, isOriginWide: true }));
    }
    if (pauseMs <= 0) this.#startThoseThatFit();
    if (this.#waiters.size === 0) return;
    const wake = (): void => {
      if (pauseMs <= 0) {
        this.#pace.idled();
        this.#maxUnanswered++;
      }
      this.#admit();
    };
    this.#timer = setTimeout(wake, pauseMs > 0 ? pauseMs : IDLE_MS);
  }

  #startThoseThatFit(): void {
    let isFull = false;
    for (const waiter of this.#waiters) {
      const { unanswered, running, owedBytes } = this.#load();
      if (unanswered >= this.#maxUnanswered) return;
      const { bytes, latencyMs } = waiter.estimate();
      if (bytes > SMALL_BYTES) {
        isFull ||= !this.#pace.admits(running, owedBytes, latencyMs);
        if (isFull) continue;
      }
      this.#waiters.delete(waiter);
      waiter.resolve(this.start(bytes));
    }
  }

  /** `running` counts the large requests only. */
  #load(): { unanswered: number; running: number; owedBytes: number } {
    const load = { unanswered: 0, running: 0, owedBytes: 0 };
    for (const visit of this.#visits) {
      if (visit.answeredMs === undefined) load.unanswered++;
      if (visit.bytes > SMALL_BYTES) load.running++;
      load.owedBytes += owedBytesOf(visit);
    }
    return load;
  }

  #rejectAll(fault: Fault): void {
    for (const { reject } of this.#waiters) reject(fault);
    this.#waiters.clear();
  }

  #isAtRest(): boolean {
    return this.#waiters.size + this.#visits.size === 0 && this.#pauseEndMs < performance.now();
  }
}

function owedBytesOf({ bytes, receivedBytes }: Visit): number {
  return Math.max(bytes - receivedBytes, 0);
}
