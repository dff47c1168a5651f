/** IndexedDB as a map of checksummed bytes that answers in time or not at all, and never throws. */
import type { Bytes } from "../storage.js";
import { DATABASE_NAME } from "./database-name.js";

/** The layout's version. A release that finds a later one leaves it alone, and keeps nothing. */
const LAYOUT_VERSION = 1;
const TABLES = ["entries", "pieces"] as const;
/** A database that is silent for this long is passed by until it answers. */
const PATIENCE_MS = 2000;

export type Table = (typeof TABLES)[number];
export type Key = (string | number)[];

/** It covers the key too, so that bytes in the wrong place count as damaged. */
function checksum(key: Key, buffer: ArrayBuffer): number {
  const words = new Int32Array(buffer, 0, buffer.byteLength >>> 2);
  const rest = new TextEncoder().encode(`${key} ${new Uint8Array(buffer, words.byteLength)}`);
  let sum = buffer.byteLength;
  for (const values of [words, Int32Array.from(rest)]) {
    for (let index = 0; index < values.length; index++) {
      sum = Math.imul(sum ^ (values[index] as number), 0x9e3779b1);
      sum = (sum << 13) | (sum >>> 19);
    }
  }
  return sum;
}

function unsealed(key: Key, value: { buffer?: unknown; sum?: unknown } | undefined): Bytes | undefined {
  const buffer = value?.buffer;
  const isIntact = buffer instanceof ArrayBuffer && value?.sum === checksum(key, buffer);
  return isIntact ? new Uint8Array(buffer) : undefined;
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = (): void => resolve(request.result);
    request.onerror = (): void => reject(request.error);
  });
}

export class Transaction {
  readonly #raw: IDBTransaction;

  constructor(raw: IDBTransaction) {
    this.#raw = raw;
  }

  /** `undefined` for what is missing or damaged. */
  async get(table: Table, key: Key): Promise<Bytes | undefined> {
    return unsealed(key, await resultOf(this.#raw.objectStore(table).get(key)));
  }

  async all(table: Table): Promise<[Key, Bytes | undefined][]> {
    const store = this.#raw.objectStore(table);
    const [keys, values] = await Promise.all([resultOf(store.getAllKeys()), resultOf(store.getAll())]);
    return (keys as Key[]).map((key, index) => [key, unsealed(key, values[index])]);
  }

  put(table: Table, key: Key, bytes: Bytes): void {
    const { buffer } = bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice();
    this.#raw.objectStore(table).put({ buffer, sum: checksum(key, buffer) }, key);
  }

  /** Removes `key`, and the keys that start with it, from every table. */
  remove(key: Key): void {
    // An array sorts after every string and number.
    const range = Array.isArray(key) ? IDBKeyRange.bound(key, [...key, []]) : key;
    for (const table of TABLES) this.#raw.objectStore(table).delete(range);
  }
}

async function connect(): Promise<IDBDatabase> {
  const request = indexedDB.open(DATABASE_NAME, LAYOUT_VERSION);
  request.onupgradeneeded = (): void => {
    for (const table of TABLES) request.result.createObjectStore(table);
  };
  const connection = await resultOf(request);
  // It is being cleared, or a later release is taking it over.
  connection.onversionchange = (): void => connection.close();
  // The next visit starts afresh.
  if (!TABLES.every((table) => connection.objectStoreNames.contains(table)))
    indexedDB.deleteDatabase(DATABASE_NAME);
  return connection;
}

export class Database {
  readonly #connection = connect().catch(() => undefined);
  /** The reads of one task share a transaction. */
  #reading: Transaction | undefined;
  #overdueReads = 0;

  get isOverdue(): boolean {
    return this.#overdueReads > 0;
  }

  /** `undefined` for what is missing, damaged, refused or late. */
  get(table: Table, key: Key): Promise<Bytes | undefined> {
    return new Promise((resolve) => {
      if (this.isOverdue) return resolve(undefined);
      let isOverdue = false;
      const timer = setTimeout(() => {
        isOverdue = true;
        this.#overdueReads++;
        resolve(undefined);
      }, PATIENCE_MS);
      void this.#get(table, key)
        .catch(() => undefined)
        .then((bytes) => {
          clearTimeout(timer);
          if (isOverdue) this.#overdueReads--;
          resolve(bytes);
        });
    });
  }

  /** Makes all of the changes or none. `change` may wait for nothing but the transaction. */
  async write(change: (transaction: Transaction) => Promise<void>): Promise<"done" | "full" | "failed"> {
    let raw: IDBTransaction | undefined;
    try {
      raw = (await this.#connection)?.transaction(TABLES, "readwrite", { durability: "relaxed" });
      if (!raw) return "failed";
      const ended = new Promise((oncomplete, onabort) => Object.assign(raw ?? {}, { oncomplete, onabort }));
      await Promise.all([change(new Transaction(raw)), ended]);
      return "done";
    } catch (error) {
      try {
        raw?.abort();
      } catch {
        // It has ended by itself.
      }
      return ((raw?.error ?? error) as Error)?.name === "QuotaExceededError" ? "full" : "failed";
    }
  }

  close(): void {
    void this.#connection.then((connection) => connection?.close());
  }

  async #get(table: Table, key: Key): Promise<Bytes | undefined> {
    const connection = await this.#connection;
    if (connection && !this.#reading) {
      this.#reading = new Transaction(connection.transaction(TABLES));
      queueMicrotask(() => {
        this.#reading = undefined;
      });
    }
    return this.#reading?.get(table, key);
  }
}
