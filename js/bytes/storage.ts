import { DeeptileError } from "../base/errors.js";
import type { ByteRequest } from "./types.js";

export type Bytes = Uint8Array<ArrayBuffer>;

/** A run of a file's bytes. */
export interface Extent {
  offset: number;
  bytes: Bytes;
  fileSize: number | undefined;
}

export interface Absence {
  /** Why there is no such file. */
  absent: string;
  /** Rejects if the file may exist after all. It takes no slot, so that many absences can share its request. */
  confirm?(signal: AbortSignal): Promise<void>;
  /** Whether one of the reads that were under way beside this one has found its file. */
  hasFoundNeighbour?(): Promise<boolean>;
}

/** An extent may hold more than was asked for. */
export type Outcome = Extent | Absence;

export interface Delivery {
  signal: AbortSignal;
  /** Whether a failure that may pass is worth waiting out. */
  mayRetry: boolean;
  /** Takes what has arrived of a range so far. */
  onPrefix(extent: Extent): void;
  /** Gives up to `count` of the file's extents from the cache. */
  cached(count: number): Extent[];
}

/** What holds a dataset's files. It reads what it is asked to: merging, sharing and caching are done above it. */
export interface Storage {
  /** As in `ByteSource`. */
  readonly key: string;
  readonly label: string;
  readonly obstacle?: Error;
  readonly isLocal: boolean;
  /** How many reads may run at once. */
  readonly slots: number;
  /** The same while the next is of a whole file, if that differs. */
  readonly wholeFileSlots?: number;
  /** The most that a merged read should hold, if the link is slow. */
  readonly runBytes?: number;
  read(request: ByteRequest, delivery: Delivery): Promise<Outcome>;
  /** A faster way to many large ranges of one file, given in order. It may leave some out, or fail. */
  readEach?(ranges: ByteRequest[]): AsyncIterable<[ByteRequest, Bytes]>;
  /** The keys in the dataset's folder, where they can be listed. */
  list?(): Promise<string[]>;
  /** Frees what it holds. No read is under way. */
  close?(): void;
}

export const NO_SUCH_FILE = { absent: "no such file" };

/** An error whose message starts with the name of the file `key`. */
export function fileError(
  storage: Pick<Storage, "key" | "label">,
  key: string,
  ...[code, problem, options]: ConstructorParameters<typeof DeeptileError>
): DeeptileError {
  const name = key === storage.key ? storage.label : `${key} of ${storage.label}`;
  return new DeeptileError(code, `${name}: ${problem}`, options);
}

export function changedError(storage: Pick<Storage, "key" | "label">, key: string): DeeptileError {
  return fileError(storage, key, "changed", "the file has changed since it was opened; open it again");
}

export function tooLongError(storage: Pick<Storage, "key" | "label">, request: ByteRequest): DeeptileError {
  return fileError(storage, request.key, "limit", `longer than the limit of ${request.length} bytes`);
}

/** Where the bytes that a request means start and end, in a file of known size. */
export function boundsOf({ part, offset, length }: ByteRequest, fileSize: number): [number, number] {
  if (part === "whole") return [0, fileSize];
  if (part === "tail") return [Math.max(0, fileSize - length), fileSize];
  return [Math.min(offset, fileSize), Math.min(offset + length, fileSize)];
}

/** Answers a request for a file of known size; `readExactly` is given bounds that lie inside the file. */
export async function readSized(
  storage: Storage,
  request: ByteRequest,
  fileSize: number,
  readExactly: (start: number, end: number) => Bytes | Promise<Bytes>,
): Promise<Extent> {
  if (request.part === "whole" && fileSize > request.length) throw tooLongError(storage, request);
  const [start, end] = boundsOf(request, fileSize);
  const bytes = start < end ? await readExactly(start, end) : new Uint8Array();
  if (bytes.length !== end - start) throw changedError(storage, request.key);
  return { offset: start, bytes, fileSize };
}
