/** A reply up to this long is not worth holding back, and tells nothing of the link's speed. */
export const SMALL_BYTES = 16 * 1024;
/** A link of which nothing is known is taken to carry this much in a second. */
const FIRST_BYTES_PER_SECOND = 1e6;
const MEMORY_MS = 250;
/** A sample of the speed spans at least this much time and this many bytes, since bytes come in bursts. */
const SAMPLE_MS = 500;
const SAMPLE_BYTES = 64 * 1024;
/** A sample this much faster than those before shows that more requests have helped. */
const GAIN = 1.2;

/**
 * How much to ask of one origin at once: what its link carries in a second and a round trip. Requests that share a
 * slow link all end late. Where each connection is slow instead, more of them help, so that is tried while it does.
 */
export class Pace {
  #bytesPerSecond = FIRST_BYTES_PER_SECOND;
  #lastArrivalMs = 0;
  #sample = { bytes: 0, ms: 0 };
  #bestBytesPerMs = 0;
  /** This many requests at once have proved faster than fewer. */
  #lanes = 1;
  /** This many more may start on trial. */
  #trials = 0;

  get bytesPerSecond(): number {
    return this.#bytesPerSecond;
  }

  /** Whether a request may start beside `running` others, which have `owedBytes` still to come. */
  admits(running: number, owedBytes: number, latencyMs: number): boolean {
    if (running < this.#lanes || owedBytes < this.#bytesPerSecond * (1 + latencyMs / 1000)) return true;
    if (this.#trials === 0) return false;
    this.#trials--;
    return true;
  }

  /** Nothing is arriving, so it is not the link that is busy. */
  idled(): void {
    this.#trials++;
  }

  /** Bytes of a reply that began at `answeredMs` have arrived. Time shared by several replies counts once. */
  carried(bytes: number, answeredMs: number, running: number): void {
    const nowMs = performance.now();
    const ms = nowMs - Math.max(answeredMs, this.#lastArrivalMs);
    this.#lastArrivalMs = nowMs;
    this.#bytesPerSecond = this.#bytesPerSecond * Math.exp(-ms / MEMORY_MS) + (bytes * 1000) / MEMORY_MS;
    this.#sample.bytes += bytes;
    this.#sample.ms += ms;
    if (this.#sample.ms < SAMPLE_MS || this.#sample.bytes < SAMPLE_BYTES) return;
    this.#judge(this.#sample.bytes / this.#sample.ms, running);
    this.#sample = { bytes: 0, ms: 0 };
  }

  #judge(bytesPerMs: number, running: number): void {
    const hasGained = bytesPerMs > GAIN * this.#bestBytesPerMs;
    const hasSlowed = bytesPerMs < this.#bestBytesPerMs / 2;
    if (!hasGained && !hasSlowed) {
      // A steady speed does not show that another request would not help, unless one is being tried.
      this.#trials = running > this.#lanes ? 0 : 1;
      return;
    }
    this.#trials = Math.ceil(running / 2);
    this.#lanes = hasGained && this.#bestBytesPerMs > 0 ? running : 1;
    this.#bestBytesPerMs = bytesPerMs;
  }
}
