import { abortable } from "../../abort.js";

const MAX_ATTEMPTS = 5;
/** It doubles with each attempt. */
const FIRST_BACKOFF_MS = 200;
/** A host that asks for a longer wait fails the read instead. */
const MAX_RETRY_AFTER_MS = 30_000;
/** How much silence is a stall: the first time, the second and the last. */
const STALL_MS = [5000, 8000, 15_000];

/** A failure that may pass. */
export class Fault extends Error {
  retryAfterMs: number | undefined;
  /**
   * - "blocked": the host answers, but the browser keeps the answer from this page.
   * - "range-blocked": it does so for ranges only, as Chromium does if they are compressed.
   */
  readonly kind: "stalled" | "blocked" | "range-blocked" | undefined;

  constructor(message: string, kind?: Fault["kind"]) {
    super(message);
    this.kind = kind;
  }
}

export interface Attempt {
  signal: AbortSignal;
  stallMs: number;
}

/** Runs `attempt` until it ends in anything but a `Fault`, or until it is time to give up with the last one. */
export async function retrying<T>(
  signal: AbortSignal,
  mayRetry: boolean,
  attempt: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  let stalls = 0;
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt({ signal, stallMs: STALL_MS[stalls] as number });
    } catch (error) {
      if (!(error instanceof Fault && mayRetry) || attempts === MAX_ATTEMPTS) throw error;
      if (error.kind === "stalled" && ++stalls === STALL_MS.length) throw error;
      // Jitter keeps the requests that failed together from coming back together.
      const waitMs =
        error.retryAfterMs ?? FIRST_BACKOFF_MS * 2 ** (attempts - 1) * (0.75 + Math.random() / 2);
      if (waitMs > MAX_RETRY_AFTER_MS) throw error;
      await sleep(waitMs, signal);
    }
  }
}

/** Whether a read failed with the host's word that it is too early to ask again. */
export function asksToWait({ cause }: Error): boolean {
  return cause instanceof Fault && Boolean(cause.retryAfterMs);
}

/** Retry-After holds seconds or a date. */
export function parseRetryAfterMs(header: string | null): number | undefined {
  if (!header) return undefined;
  const waitMs = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(waitMs) ? undefined : Math.max(waitMs, 0);
}

function sleep(durationMs: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const over = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, durationMs);
  });
  return abortable(over, signal).finally(() => clearTimeout(timer));
}
