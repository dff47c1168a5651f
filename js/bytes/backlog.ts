import type { ByteRequest } from "./types.js";

export interface Waiter {
  request: ByteRequest;
  /** Not to be merged with its neighbours. */
  isAlone: boolean;
}

/** Waiters for one stretch of a file, and the request that covers them all. */
export interface Run<T> {
  request: ByteRequest;
  members: Set<T>;
}

/** The waiters for ranges of one file. */
interface Line<T> {
  /** May still hold some that have left. */
  members: T[];
  isSorted: boolean;
  count: number;
}

/** Reads that have yet to start: first come, first served, and each takes its neighbours along. */
export class Backlog<T extends Waiter> {
  /** Each waiter's index in its line, valid while that is sorted. */
  readonly #positions = new Map<T, number>();
  readonly #lines = new Map<string, Line<T>>();
  /** A fresh iterator would have to skip the holes that deletions leave in a Map. */
  #cursor = this.#positions.keys();
  #oldest: T | undefined;

  get size(): number {
    return this.#positions.size;
  }

  get oldest(): T | undefined {
    if (this.#positions.size > 0) this.#oldest ??= this.#cursor.next().value;
    return this.#oldest;
  }

  add(waiter: T): void {
    this.#positions.set(waiter, 0);
    if (!isMergeable(waiter)) return;
    const line = this.#lines.get(waiter.request.key) ?? { members: [], isSorted: false, count: 0 };
    this.#lines.set(waiter.request.key, line);
    line.members.push(waiter);
    line.isSorted = false;
    line.count++;
  }

  delete(waiter: T): void {
    if (waiter === this.#oldest) this.#oldest = undefined;
    const line = this.#positions.delete(waiter) && isMergeable(waiter) && this.#lines.get(waiter.request.key);
    if (line && --line.count === 0) this.#lines.delete(waiter.request.key);
    // An idle iterator keeps alive every table that its Map has outgrown.
    if (this.#positions.size === 0) this.#cursor = this.#positions.keys();
  }

  /** Removes `seed`, and the waiters that can be reached from it across gaps of at most `gapBytes`. */
  takeRun(seed: T, gapBytes: number, maxBytes: number): Run<T> {
    const run = { request: { ...seed.request }, members: new Set([seed]) };
    const line = isMergeable(seed) && this.#lines.get(seed.request.key);
    if (line) {
      this.#sort(line);
      for (const step of [1, -1]) {
        for (let index = (this.#positions.get(seed) as number) + step; line.members[index]; index += step) {
          const neighbour = line.members[index] as T;
          if (!this.#positions.has(neighbour) || !isMergeable(neighbour)) continue;
          if (!widen(run.request, neighbour.request, gapBytes, maxBytes)) break;
          run.members.add(neighbour);
        }
      }
    }
    for (const member of run.members) this.delete(member);
    return run;
  }

  #sort(line: Line<T>): void {
    // Dropping those that have left keeps the search for neighbours short.
    if (line.isSorted && line.members.length <= 2 * line.count) return;
    line.members = line.members.filter((member) => this.#positions.has(member) && isMergeable(member));
    line.members.sort((a, b) => a.request.offset - b.request.offset);
    for (const [index, member] of line.members.entries()) this.#positions.set(member, index);
    line.isSorted = true;
  }
}

function isMergeable({ request, isAlone }: Waiter): boolean {
  return request.part === "range" && !isAlone;
}

/** Widens `run` to cover `other`, unless that is too far away. */
function widen(run: ByteRequest, other: ByteRequest, gapBytes: number, maxBytes: number): boolean {
  const offset = Math.min(run.offset, other.offset);
  const length = Math.max(run.offset + run.length, other.offset + other.length) - offset;
  if (length > run.length + other.length + gapBytes) return false;
  if (length > Math.max(maxBytes, run.length, other.length)) return false;
  Object.assign(run, { offset, length });
  return true;
}
