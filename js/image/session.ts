import { abortable, onAbort } from "../base/abort.js";
import type { Cache } from "../base/cache.js";
import { DeeptileError, messageOf } from "../base/errors.js";
import type { ByteSource } from "../bytes/types.js";
import { Locator } from "./locator.js";
import { Reader } from "./reader.js";

/** Ends what is left of an operation that failed. */
const FAILED = new DeeptileError("closed", "another part of this read failed");

/** What a dataset and its images share, and the life span of all that they start. */
export class Session {
  readonly locator: Locator;
  readonly reader: Reader;
  readonly cache: Cache;
  readonly #source: ByteSource;
  readonly #life = new AbortController();

  constructor(source: ByteSource, cache: Cache, locatorBudgetBytes: number, offsets: readonly number[]) {
    this.#source = source;
    this.cache = cache;
    this.locator = new Locator(source, offsets, locatorBudgetBytes);
    this.reader = new Reader(source, this.locator, cache);
  }

  /** Runs one call of the API. Its signal aborts with the caller's, when the dataset closes, or when it fails. */
  async run<T>(
    callerSignal: AbortSignal | undefined,
    operation: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    if (callerSignal && typeof callerSignal.addEventListener !== "function") {
      throw this.badArgument("signal must be an AbortSignal");
    }
    const controller = new AbortController();
    const { signal } = controller;
    const stops = [callerSignal, this.#life.signal].map(
      (cause) => cause && onAbort(cause, () => controller.abort(cause.reason)),
    );
    try {
      signal.throwIfAborted();
      return await abortable(operation(signal), signal);
    } catch (error) {
      signal.throwIfAborted();
      controller.abort(FAILED);
      if (error instanceof DeeptileError) throw error;
      // The engine refuses an allocation with a RangeError; a TypeError comes from an argument's shape.
      const code = error instanceof RangeError ? "limit" : "argument";
      throw new DeeptileError(code, `${this.#source.label}: ${messageOf(error)}`, { cause: error });
    } finally {
      for (const stop of stops) stop?.();
    }
  }

  /** Names the dataset in messages. */
  get label(): string {
    return this.#source.label;
  }

  badArgument(problem: string): DeeptileError {
    return new DeeptileError("argument", `${this.#source.label}: ${problem}`);
  }

  /** `value` if it is a whole number from 0 to below `count`. */
  checkIndex(name: string, value: unknown, count: number): number {
    if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value < count) return value;
    const given = typeof value === "number" ? value : (JSON.stringify(value) ?? "missing");
    throw this.badArgument(
      count > 0
        ? `${name} is ${given}, but must be a whole number from 0 to ${count - 1}`
        : `there is no ${name}`,
    );
  }

  close(): void {
    if (this.#life.signal.aborted) return;
    this.#life.abort(new DeeptileError("closed", `${this.#source.label}: the dataset is closed`));
    this.locator.close();
    this.#source.close();
    this.cache.close();
  }
}
