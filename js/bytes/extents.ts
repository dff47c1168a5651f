import type { Cache } from "../base/cache.js";
import { type Bytes, boundsOf, type Extent } from "./storage.js";
import type { ByteRequest } from "./types.js";

/** The bytes that a request means, if the extent holds them all. */
export function cut({ offset, bytes, fileSize }: Extent, request: ByteRequest): Bytes | undefined {
  if (fileSize === undefined && request.part !== "range") return undefined;
  const [start, end] = boundsOf(request, fileSize ?? Infinity);
  return start >= offset && end <= offset + bytes.length
    ? bytes.subarray(start - offset, end - offset)
    : undefined;
}

interface Span {
  start: number;
  end: number;
}

interface CachedFile {
  size: number | undefined;
  /** None contains another, so they are in order of both start and end. */
  spans: Span[];
}

/** How many spans start at or before `offset`. */
function countUpTo(spans: Span[], offset: number): number {
  let low = 0;
  let high = spans.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((spans[middle] as Span).start <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Extents in the dataset's cache, found by any range that lies inside them. Its index shrinks with the cache. */
export class Extents {
  readonly #cache: Cache;
  readonly #files = new Map<string, CachedFile>();

  constructor(cache: Cache) {
    this.#cache = cache;
  }

  find(request: ByteRequest): Extent | undefined {
    const file = this.#files.get(request.key);
    if (!file) return undefined;
    const [start, end] = boundsOf(request, file.size ?? Infinity);
    const span = file.spans[countUpTo(file.spans, start) - 1];
    const bytes = span && span.end >= end && this.#cache.get(cacheKey(request.key, span));
    return span && bytes ? { offset: span.start, bytes, fileSize: file.size } : undefined;
  }

  /** Up to `count` of a file's extents, spread evenly from its first on. */
  some(key: string, count: number): Extent[] {
    const spans = this.#files.get(key)?.spans ?? [];
    const step = Math.max(spans.length / count, 1);
    return Array.from({ length: Math.min(spans.length, count) }).flatMap((_, index) => {
      const { start, end } = spans[Math.floor(index * step)] as Span;
      return this.find({ key, part: "range", offset: start, length: end - start, absence: "error" }) ?? [];
    });
  }

  add(key: string, { offset, bytes, fileSize }: Extent): void {
    const span = { start: offset, end: offset + bytes.length };
    const file = this.#files.get(key) ?? { size: undefined, spans: [] };
    const { spans } = file;
    file.size = fileSize ?? file.size;
    let first = countUpTo(spans, span.start);
    if ((spans[first - 1]?.end ?? -1) >= span.end) return;
    if (spans[first - 1]?.start === span.start) first--;
    let last = first;
    while ((spans[last]?.end ?? Infinity) <= span.end) last++;
    spans.splice(first, last - first, span);
    this.#files.set(key, file);
    this.#cache.set(cacheKey(key, span), bytes, () => this.#remove(key, spans, span));
  }

  #remove(key: string, spans: Span[], span: Span): void {
    const index = countUpTo(spans, span.start) - 1;
    if (spans[index] !== span) return;
    spans.splice(index, 1);
    if (spans.length === 0) this.#files.delete(key);
  }
}

function cacheKey(key: string, { start, end }: Span): string {
  return `bytes ${start} ${end} ${key}`;
}
