import type { OpenOptions } from "../types/api.js";

const MIN_ROUND_TRIP_BYTES = 16 * 1024;
const MAX_ROUND_TRIP_BYTES = 4 * 1024 * 1024;
/** Older measurements lose half their weight each time this much has arrived. */
const HALF_LIFE_BYTES = 4 * 1024 * 1024;
/** The least latency seen is the link's own, free of queueing. It creeps up in case the link has slowed. */
const LATENCY_DRIFT = 1.02;

/** Counts requests and bytes for `onProgress`, and measures the link that they cross. */
export class Meter {
  readonly #onProgress: OpenOptions["onProgress"];
  #requests = 0;
  #bytes = 0;
  #latencyMs: number | undefined;
  // 100 Mbit/s is assumed until enough has arrived to outweigh it.
  #timedBytes = 250_000;
  #timedMs = 20;
  #lastArrivalMs = 0;

  constructor(onProgress: OpenOptions["onProgress"]) {
    this.#onProgress = onProgress;
  }

  get latencyMs(): number {
    return this.#latencyMs ?? 0;
  }

  get roundTripBytes(): number {
    const bytes = Math.round((this.latencyMs * this.#timedBytes) / this.#timedMs);
    return Math.min(Math.max(bytes, MIN_ROUND_TRIP_BYTES), MAX_ROUND_TRIP_BYTES);
  }

  count(requests: number, bytes: number): void {
    this.#requests += requests;
    this.#bytes += bytes;
    try {
      this.#onProgress?.({ requests: this.#requests, bytes: this.#bytes });
    } catch (error) {
      // A fault in the caller's listener must not fail a read.
      globalThis.reportError?.(error);
    }
  }

  /** The answer to a request made at `askedMs` has begun. */
  answered(askedMs: number): void {
    this.#latencyMs = Math.min(performance.now() - askedMs, (this.#latencyMs ?? Infinity) * LATENCY_DRIFT);
  }

  /** Bytes of an answer that began at `answeredMs` have arrived. Time shared by several answers counts once. */
  streamed(bytes: number, answeredMs: number): void {
    const nowMs = performance.now();
    const weight = 0.5 ** (bytes / HALF_LIFE_BYTES);
    this.#timedMs = this.#timedMs * weight + nowMs - Math.max(answeredMs, this.#lastArrivalMs);
    this.#timedBytes = this.#timedBytes * weight + bytes;
    this.#lastArrivalMs = nowMs;
    this.count(0, bytes);
  }
}
