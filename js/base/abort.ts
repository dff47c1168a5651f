/** Settles as `promise` does, or rejects with the signal's reason as soon as it aborts. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    promise.then(resolve, reject).finally(stopListening);
  });
}

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Runs `listener` when the signal aborts, or now if it has; the result stops listening. All listeners of a
 * signal share one event listener: thousands may wait on one signal, and Node warns past ten.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  if (signal.aborted) {
    listener();
    return () => {};
  }
  const waiting = listeners.get(signal) ?? new Set();
  if (!listeners.has(signal)) {
    listeners.set(signal, waiting);
    const runAll = (): void => {
      for (const run of waiting) run();
      waiting.clear();
    };
    signal.addEventListener("abort", runAll, { once: true });
  }
  waiting.add(listener);
  return () => void waiting.delete(listener);
}

interface Task<T> {
  result: Promise<T>;
  controller: AbortController;
  waiters: number;
}

/** Work that several callers wait for. It stops when the last of them aborts, and is forgotten once it ends. */
export class SharedTasks<T> {
  readonly #tasks = new Map<string, Task<T>>();

  has(key: string): boolean {
    return this.#tasks.has(key);
  }

  /** Joins the task under `key`, starting it if there is none. */
  run(key: string, signal: AbortSignal | undefined, start: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (signal?.aborted) return Promise.reject(signal.reason);
    const task = this.#tasks.get(key) ?? this.#start(key, start);
    task.waiters++;
    if (!signal) return task.result;
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, () => {
        reject(signal.reason);
        if (--task.waiters > 0) return;
        this.#forget(key, task);
        task.controller.abort(signal.reason);
      });
      task.result.then(resolve, reject).finally(stopListening);
    });
  }

  #start(key: string, start: (signal: AbortSignal) => Promise<T>): Task<T> {
    const controller = new AbortController();
    const result = start(controller.signal).finally(() => this.#forget(key, task));
    const task: Task<T> = { result, controller, waiters: 0 };
    this.#tasks.set(key, task);
    return task;
  }

  #forget(key: string, task: Task<T>): void {
    if (this.#tasks.get(key) === task) this.#tasks.delete(key);
  }
}

/** A check that callers share, but only if it starts after they asked. One runs at a time. */
export class Recheck<T> {
  readonly #rounds = new SharedTasks<T>();
  #nextRound = 0;
  #running: Promise<unknown> = Promise.resolve();

  run(signal: AbortSignal, check: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#rounds.run(`${this.#nextRound}`, signal, async (shared) => {
      await this.#running;
      shared.throwIfAborted();
      this.#nextRound++;
      const result = check(shared);
      this.#running = result.catch(() => {});
      return result;
    });
  }
}
