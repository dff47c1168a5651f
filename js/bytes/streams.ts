/**
 * Reading streams straight into the buffers where their bytes will stay. Touching fresh memory costs far more than
 * copying, and each `arrayBuffer()` call and each piece of an ordinary stream takes some.
 */
import type { Bytes } from "./storage.js";
import type { ByteRequest } from "./types.js";

/** Fills `bytes` from the stream, or as much of it as there is. The result takes over its buffer. */
export async function readInto(
  reader: ReadableStreamBYOBReader,
  bytes: Bytes,
  onBytes?: (count: number) => void,
): Promise<Bytes> {
  const { length } = bytes;
  let { buffer } = bytes;
  let filled = 0;
  while (filled < length) {
    const { value, done } = await reader.read(new Uint8Array(buffer, filled, length - filled));
    if (!value) throw new Error("the stream was cancelled");
    buffer = value.buffer;
    filled += value.length;
    onBytes?.(value.length);
    if (done) break;
  }
  return new Uint8Array(buffer, 0, filled);
}

/** Chromium collects a Blob's stream that nothing else refers to, and its pending read then never ends. */
const openReaders = new Set<ReadableStreamBYOBReader>();

/** Gives the bytes of those `ranges`, which are in order, that neither overlap the one before nor pass the end. */
export async function* streamRanges(blob: Blob, ranges: ByteRequest[]): AsyncGenerator<[ByteRequest, Bytes]> {
  let position = ranges[0]?.offset ?? 0;
  const end = ranges.reduce((last, { offset, length }) => Math.max(last, offset + length), 0);
  const reader = blob.slice(position, end).stream().getReader({ mode: "byob" });
  openReaders.add(reader);
  try {
    for (const range of ranges) {
      const { offset, length, allocate } = range;
      if (offset < position) continue;
      await readInto(reader, new Uint8Array(offset - position));
      const bytes = await readInto(reader, (await allocate?.(length)) ?? new Uint8Array(length));
      if (bytes.length < length) return;
      position = offset + length;
      yield [range, bytes];
    }
  } finally {
    openReaders.delete(reader);
    reader.cancel().catch(() => {});
  }
}
