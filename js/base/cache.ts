/** What an entry's bookkeeping costs, so that many tiny entries count against the budget too. */
const ENTRY_OVERHEAD_BYTES = 256;

interface Entry {
  bytes: Uint8Array<ArrayBuffer>;
  onEvict: (() => void) | undefined;
}

/** Bytes by key within a budget; the least recently used go first. Cached bytes are never written to. */
export class Cache {
  readonly #entries = new Map<string, Entry>();
  /** The keys that were set by `keepLonger`. */
  readonly #costly = new Set<string>();
  #costlyBytes = 0;
  #usedBytes = 0;
  #budgetBytes: number;

  constructor(budgetBytes: number) {
    this.#budgetBytes = budgetBytes;
  }

  get budgetBytes(): number {
    return this.#budgetBytes;
  }

  get(key: string): Uint8Array<ArrayBuffer> | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry.bytes;
  }

  /** `onEvict` runs when the entry goes, which is at once if it is larger than the budget. */
  set(key: string, bytes: Uint8Array<ArrayBuffer>, onEvict?: () => void): void {
    this.#delete(key);
    if (cost(bytes) > this.#budgetBytes) {
      onEvict?.();
      return;
    }
    this.#entries.set(key, { bytes, onEvict });
    this.#usedBytes += cost(bytes);
    this.#evict();
  }

  /** For what took many other entries to make. Those do not push it out, unless its kind fills half the budget. */
  keepLonger(key: string, bytes: Uint8Array<ArrayBuffer>): void {
    this.#delete(key);
    this.#costly.add(key);
    this.#costlyBytes += cost(bytes);
    this.set(key, bytes, () => {
      this.#costly.delete(key);
      this.#costlyBytes -= cost(bytes);
    });
  }

  /** Drops everything, and keeps nothing from now on. */
  close(): void {
    this.#budgetBytes = 0;
    this.#evict();
  }

  #evict(): void {
    for (const key of this.#entries.keys()) {
      if (this.#usedBytes <= this.#budgetBytes) return;
      if (!this.#costly.has(key) || this.#costlyBytes > this.#budgetBytes / 2) this.#delete(key);
    }
  }

  #delete(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#entries.delete(key);
    this.#usedBytes -= cost(entry.bytes);
    entry.onEvict?.();
  }
}

/** A view keeps its whole buffer alive. */
function cost(bytes: Uint8Array): number {
  return bytes.buffer.byteLength + ENTRY_OVERHEAD_BYTES;
}
