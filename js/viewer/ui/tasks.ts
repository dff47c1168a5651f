import { onAbort } from "../../base/abort.js";

/** Resolves after a while, or rejects with the signal's reason. */
export function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      stopListening();
      resolve();
    }, milliseconds);
    const stopListening = onAbort(signal, () => {
      clearTimeout(timer);
      reject(signal.reason);
    });
  });
}

/** Work of which only the newest counts: starting again aborts what came before. */
export class Latest {
  #controller: AbortController | undefined;

  /** The work also stops when `lifetime` aborts. */
  constructor(lifetime?: AbortSignal) {
    if (lifetime) onAbort(lifetime, () => this.stop());
  }

  start(): AbortSignal {
    this.stop();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }

  /** Runs `work` unless it is replaced within the delay. Failures after an abort are of no interest. */
  run(delayMs: number, work: (signal: AbortSignal) => unknown, onError: (error: unknown) => void): void {
    const signal = this.start();
    sleep(delayMs, signal)
      .then(() => work(signal))
      .catch((error: unknown) => signal.aborted || onError(error));
  }

  stop(): void {
    this.#controller?.abort();
  }
}

/** `AbortSignal.any`, which came later than the oldest browsers that are supported. */
export function eitherSignal(own: AbortSignal, other: AbortSignal | undefined): AbortSignal {
  if (!other) return own;
  const either = new AbortController();
  const stopListening = onAbort(other, () => either.abort(other.reason));
  onAbort(own, () => {
    stopListening();
    either.abort(own.reason);
  });
  return either.signal;
}
