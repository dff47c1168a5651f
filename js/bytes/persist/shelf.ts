/**
 * The layout of what is kept, and its budget. Each file has an entry, as JSON under [dataset, file], and its bytes lie
 * in pieces under [dataset, file, edition, start]. All tabs share them, so every change rereads the entry that it changes.
 */
import type { Bytes } from "../storage.js";
import { Database, type Key, type Transaction } from "./database.js";
import { gapsIn, type Span } from "./spans.js";
import { agree, type Terms } from "./terms.js";

const BUDGET_BYTES = 512 * 2 ** 20;
/** The site's own data needs room too. */
const QUOTA_SHARE = 1 / 4;
/** Making room reads every entry, so it makes more than is needed. */
const SHARE_AFTER_EVICTION = 3 / 4;
/** What a record costs beside its contents. */
const RECORD_BYTES = 256;
/** A read loads every piece that it touches, whole. */
const PIECE_BYTES = 256 * 1024;
/** While this much waits to be written, more is not kept. */
const MAX_WAITING_BYTES = 32 * 2 ** 20;
const TOTAL_KEY = ["total"];

export interface Entry<Notes = unknown> extends Terms {
  /** New each time the entry starts afresh, so that a tab that holds an earlier one finds none of these pieces. */
  edition: string;
  fileSize: number | undefined;
  /** One for each piece. */
  spans: Span[];
  /** What an entry without bytes is about. */
  notes?: Notes;
  usedMs: number;
}

/** Without `bytes` or `notes` it only renews an entry that agrees with `terms`; without `terms` it removes it. */
export interface Change {
  terms?: Terms;
  fileSize?: number | undefined;
  offset?: number;
  bytes?: Bytes;
  notes?: unknown;
}

const encode = (value: unknown): Bytes => new TextEncoder().encode(JSON.stringify(value));
const decode = <T>(bytes: Bytes | undefined): T | undefined =>
  bytes && JSON.parse(new TextDecoder().decode(bytes));

function costOf(entry: Entry | undefined): number {
  if (!entry) return 0;
  const ownBytes = RECORD_BYTES + JSON.stringify([entry.tag, entry.version, entry.notes]).length;
  return entry.spans.reduce((sum, [start, end]) => sum + end - start + RECORD_BYTES, ownBytes);
}

/** Removes the files that were used longest ago, and counts anew what is left. */
async function evict(transaction: Transaction, allowedBytes: (totalBytes: number) => number): Promise<void> {
  const files = (await transaction.all("entries"))
    .filter(([key]) => String(key) !== String(TOTAL_KEY))
    .map(([key, bytes]) => ({ key, entry: decode<Entry>(bytes) }))
    .sort((a, b) => (a.entry?.usedMs ?? 0) - (b.entry?.usedMs ?? 0));
  let totalBytes = files.reduce((sum, { entry }) => sum + costOf(entry), 0);
  const maxBytes = allowedBytes(totalBytes);
  for (const { key, entry } of files) {
    if (entry && totalBytes <= maxBytes) break;
    transaction.remove(key);
    totalBytes -= costOf(entry);
  }
  transaction.put("entries", TOTAL_KEY, encode(totalBytes));
}

/** Gives the entry after the change, whose pieces it has written. */
function applied(
  transaction: Transaction,
  key: Key,
  old: Entry | undefined,
  change: Change,
): Entry | undefined {
  const { terms, fileSize, offset = 0, bytes, notes } = change;
  if (!terms) return void transaction.remove(key);
  const isLatest = !old || old.fromMs <= terms.fromMs || old.fromMs > Date.now();
  const isSame = old && !notes && terms.tag && agree(old, terms);
  let entry = old;
  if (isSame) {
    if (isLatest)
      entry = { ...old, fromMs: terms.fromMs, untilMs: terms.untilMs, length: old.length ?? terms.length };
  } else if ((bytes || notes) && isLatest) {
    if (old?.spans.length !== 0) transaction.remove(key);
    entry = { ...terms, edition: Math.random().toString(36), fileSize, spans: [], notes, usedMs: 0 };
  } else {
    return old && { ...old, usedMs: Date.now() };
  }
  const { edition, spans } = entry as Entry;
  for (const [from, to] of gapsIn(spans, [offset, offset + (bytes?.length ?? 0)])) {
    for (let start = from; bytes && start < to; start += PIECE_BYTES) {
      const end = Math.min(start + PIECE_BYTES, to);
      transaction.put("pieces", [...key, edition, start], bytes.subarray(start - offset, end - offset));
      spans.push([start, end]);
    }
  }
  spans.sort((a, b) => a[0] - b[0]);
  return { ...(entry as Entry), fileSize: entry?.fileSize ?? fileSize, usedMs: Date.now() };
}

/** One dataset's part of what is kept. Nothing here throws, and nothing waits for a write. */
export class Shelf {
  readonly #database = new Database();
  readonly #dataset: string;
  readonly #onWritten: (file: string, entry: Entry | undefined) => void;
  #budgetBytes = BUDGET_BYTES;
  #waiting = new Map<string, Change[]>();
  #waitingBytes = 0;
  #writing: Promise<void> = Promise.resolve();

  constructor(dataset: string, onWritten: (file: string, entry: Entry | undefined) => void) {
    this.#dataset = dataset;
    this.#onWritten = onWritten;
    navigator.storage?.estimate?.().then(
      ({ quota }) => {
        this.#budgetBytes = Math.min(BUDGET_BYTES, (quota || Infinity) * QUOTA_SHARE);
      },
      () => {},
    );
  }

  async entry<Notes>(file: string): Promise<Entry<Notes> | undefined> {
    return decode(await this.#database.get("entries", [this.#dataset, file]));
  }

  piece(file: string, { edition }: Entry, [start]: Span): Promise<Bytes | undefined> {
    return this.#database.get("pieces", [this.#dataset, file, edition, start]);
  }

  /** Whether pieces are missing only because the database is slow. */
  get isOverdue(): boolean {
    return this.#database.isOverdue;
  }

  change(file: string, change: Change): void {
    const { bytes } = change;
    const costBytes = (bytes?.length ?? 0) + RECORD_BYTES;
    if (change.terms && this.#waitingBytes + costBytes > MAX_WAITING_BYTES) return;
    if (this.#waiting.size === 0) this.#writing = this.#writing.then(() => this.#writeSoon());
    const changes = this.#waiting.get(file) ?? [];
    this.#waiting.set(file, changes);
    changes.push(bytes ? { ...change, bytes: bytes.slice() } : change);
    this.#waitingBytes += costBytes;
  }

  /** What waits is still written. */
  close(): void {
    void this.#writing.then(() => this.#database.close());
  }

  async #writeSoon(): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve));
    const batch = this.#waiting;
    this.#waiting = new Map();
    this.#waitingBytes = 0;
    let written: [string, Entry | undefined][] = [];
    const outcome = await this.#database.write(async (transaction) => {
      written = await this.#write(transaction, batch);
    });
    if (outcome === "done") {
      for (const [file, entry] of written) this.#onWritten(file, entry);
      return;
    }
    // A file that has turned out to be stale must go, even where nothing fits.
    await this.#database.write(async (transaction) => {
      for (const [file, changes] of batch)
        if (changes.some(({ terms }) => !terms)) transaction.remove([this.#dataset, file]);
      if (outcome === "full") await evict(transaction, (totalBytes) => totalBytes / 2);
    });
  }

  async #write(
    transaction: Transaction,
    batch: Map<string, Change[]>,
  ): Promise<[string, Entry | undefined][]> {
    const keys = [TOTAL_KEY, ...Array.from(batch.keys(), (file) => [this.#dataset, file])];
    const [total, ...entries] = await Promise.all(keys.map((key) => transaction.get("entries", key)));
    let totalBytes = decode<number>(total) ?? Infinity;
    const written = Array.from(batch, ([file, changes], index): [string, Entry | undefined] => {
      const key = [this.#dataset, file];
      let entry = decode<Entry>(entries[index]);
      totalBytes -= costOf(entry);
      for (const change of changes) entry = applied(transaction, key, entry, change);
      if (entry) transaction.put("entries", key, encode(entry));
      totalBytes += costOf(entry);
      return [file, entry];
    });
    if (totalBytes <= this.#budgetBytes) transaction.put("entries", TOTAL_KEY, encode(totalBytes));
    else await evict(transaction, () => this.#budgetBytes * SHARE_AFTER_EVICTION);
    return written;
  }
}
