/** What a request may be queued behind. */
export interface Ahead {
  /** The requests up to this number. */
  lastNumber: number;
  /** The rest of aborted replies, which crosses the link unseen until then. */
  drainedAtMs: number;
}

/**
 * Tells when a request has stalled. While its origin sends bytes for others it may just be waiting its turn, in the
 * browser's queue or in an HTTP/2 connection. Only those count that began before its own silence had grown long, so
 * that endless traffic does not hide a dead stream.
 */
export class Watchdog {
  /** Whether the origin has sent anything at all since the request began. */
  hasHeardOrigin = false;
  readonly #aheadNow: () => Ahead;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #eldestHeard = Infinity;

  constructor(aheadNow: () => Ahead) {
    this.#aheadNow = aheadNow;
  }

  /** Something has arrived for the request of this number. */
  heard(number: number): void {
    this.hasHeardOrigin = true;
    this.#eldestHeard = Math.min(this.#eldestHeard, number);
  }

  /** Starts afresh. */
  watch(silenceMs: number, onStall: () => void): void {
    let ahead: Ahead | undefined;
    const listen = (): void => {
      this.stop();
      this.#eldestHeard = Infinity;
      this.#timer = setTimeout(() => {
        ahead ??= this.#aheadNow();
        if (this.#eldestHeard <= ahead.lastNumber || performance.now() < ahead.drainedAtMs) listen();
        else onStall();
      }, silenceMs);
    };
    listen();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
