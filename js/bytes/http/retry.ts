import { abortable } from "../../base/abort.js";
import { type Delivery, fileError } from "../storage.js";
import type { Address } from "./address.js";

const MAX_ATTEMPTS = 5;
/** A rate limit is sure to pass, and is waited out for about half a minute. */
const MAX_LIMITED_ATTEMPTS = 8;
/** This many refusals cost no attempt where the origin serves others in between: it is throttling, not down. */
const MAX_SPARED = 24;
/** It doubles with each attempt. */
const FIRST_BACKOFF_MS = 200;
export const LONGEST_BACKOFF_MS = 8000;
/** A host that asks for a longer wait fails the read instead. */
export const MAX_RETRY_AFTER_MS = 30_000;
/** How much silence in a reply is a stall: the first time, the second and the last. */
const STALL_MS = [9000, 12_000, 24_000];

/** A failure that may pass. */
export class Fault extends Error {
  retryAfterMs: number | undefined;
  /** Whether the origin refuses every request for now. */
  isOriginWide = false;
  /** Whether it has done so through several pauses. */
  isLasting = false;
  /** How many requests it had answered by then. */
  answers: number | undefined;
  /**
   * - "stalled": a reply fell silent.
   * - "unanswered": none began; "dead": nor did the origin send anything else.
   * - "limited": the host has had too many requests.
   * - "blocked": the host answers, but the browser keeps the answer from this page.
   * - "range-blocked": it does so for ranges only, as Chromium does if they are compressed.
   */
  readonly kind: "stalled" | "unanswered" | "dead" | "limited" | "blocked" | "range-blocked" | undefined;

  constructor(message: string, kind?: Fault["kind"]) {
    super(message);
    this.kind = kind;
  }
}

export interface Attempt extends Pick<Delivery, "signal" | "mayRetry"> {
  stallMs: number;
}

/** Runs `attempt` until it ends in anything but a `Fault`, or until it is time to give up with a `network` error. */
export async function retrying<T>(
  address: Address,
  key: string,
  { signal, mayRetry }: Omit<Attempt, "stallMs">,
  attempt: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  let stalls = 0;
  let spared = 0;
  let answers = Infinity;
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt({ signal, mayRetry, stallMs: STALL_MS[stalls] as number });
    } catch (cause) {
      if (!(cause instanceof Fault)) throw cause;
      if (cause.kind === "stalled") stalls++;
      if ((cause.answers ?? 0) > answers && spared++ < MAX_SPARED) attempts--;
      answers = cause.answers ?? answers;
      // Jitter keeps the requests that failed together from coming back together.
      const backoffMs = FIRST_BACKOFF_MS * 2 ** (attempts - 1) * (0.75 + Math.random() / 2);
      const waitMs = cause.retryAfterMs ?? Math.min(backoffMs, LONGEST_BACKOFF_MS);
      const isSpent = attempts >= attemptsFor(cause) || stalls === STALL_MS.length;
      if (!mayRetry || isSpent || waitMs > MAX_RETRY_AFTER_MS)
        throw fileError(address, key, "network", cause.message, { cause });
      await sleep(waitMs, signal);
    }
  }
}

function attemptsFor({ kind, isLasting }: Fault): number {
  if (kind === "limited") return MAX_LIMITED_ATTEMPTS;
  return isLasting || kind === "unanswered" || kind === "dead" ? 1 : MAX_ATTEMPTS;
}

/** The `Fault` that a read has failed with. */
export function faultBehind({ cause }: Error): Fault | undefined {
  return cause instanceof Fault ? cause : undefined;
}

/** The `Fault` that a status stands for, if it is one that may pass. */
export function faultOf({ status, headers }: Response): Fault | undefined {
  if (status < 500 && status !== 408 && status !== 429) return undefined;
  const retryAfterMs = retryAfterMsOf(headers);
  const problem = `the host answers HTTP ${status}; ${tryAgain(retryAfterMs)}`;
  return Object.assign(new Fault(problem, status === 429 ? "limited" : undefined), { retryAfterMs });
}

export function tryAgain(waitMs: number | undefined): string {
  return waitMs ? `try again in ${Math.ceil(waitMs / 1000)} s` : "try again later";
}

/** Retry-After holds seconds, or a date by the host's clock. */
function retryAfterMsOf(headers: Headers): number | undefined {
  const header = headers.get("retry-after");
  if (!header) return undefined;
  const nowMs = Date.parse(headers.get("date") ?? "") || Date.now();
  const waitMs = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - nowMs;
  return Number.isNaN(waitMs) ? undefined : Math.max(waitMs, 0);
}

function sleep(durationMs: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const over = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, durationMs);
  });
  return abortable(over, signal).finally(() => clearTimeout(timer));
}
