/**
 * Buffers that are used again. The first touch of fresh memory can cost a hundred times as much as a copy, so what
 * goes to a worker travels in a buffer that has been there before.
 */

/** Smaller buffers come from memory that the engine itself uses again. */
const SMALLEST_SPARE_BYTES = 16 * 1024;
const LARGEST_SPARE_BYTES = 4 * 2 ** 20;
const KEPT_BYTES = 12 * 2 ** 20;
const KEPT_COUNT = 64;

/** The oldest first. */
const spares: ArrayBuffer[] = [];
let keptBytes = 0;
let closedPort: MessagePort | undefined;

/** `length` bytes of any content, at the start of a buffer that is the caller's. */
export function spareBytes(length: number): Uint8Array<ArrayBuffer> {
  if (length < SMALLEST_SPARE_BYTES || length > LARGEST_SPARE_BYTES) return new Uint8Array(length);
  const index = spares.findLastIndex(({ byteLength }) => byteLength >= length && byteLength <= 4 * length);
  // A power of two also fits the next chunk, which may be a little longer.
  const buffer = index < 0 ? new ArrayBuffer(2 ** Math.ceil(Math.log2(length))) : remove(index);
  return new Uint8Array(buffer, 0, length);
}

/** A copy that can be transferred. */
export function spareCopy({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array<ArrayBuffer> {
  const copy = spareBytes(byteLength);
  copy.set(new Uint8Array(buffer, byteOffset, byteLength));
  return copy;
}

export function isWorthRecycling({ byteLength }: ArrayBuffer): boolean {
  return byteLength >= SMALLEST_SPARE_BYTES;
}

/** Takes over a buffer that nothing else refers to. */
export function recycle(buffer: ArrayBuffer): void {
  if (buffer.byteLength > LARGEST_SPARE_BYTES) {
    free(buffer);
    return;
  }
  spares.push(buffer);
  keptBytes += buffer.byteLength;
  while (keptBytes > KEPT_BYTES || spares.length > KEPT_COUNT) free(remove(0));
}

function remove(index: number): ArrayBuffer {
  const [buffer] = spares.splice(index, 1) as [ArrayBuffer];
  keptBytes -= buffer.byteLength;
  return buffer;
}

/** Left to the garbage collector, dead buffers pile up by the tens of megabytes. */
function free(buffer: ArrayBuffer): void {
  if (!closedPort) {
    closedPort = new MessageChannel().port1;
    closedPort.close();
  }
  closedPort.postMessage(null, [buffer]);
}
