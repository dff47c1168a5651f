/** Putting decoded chunks together. Only rows are moved here; the core has said which. */
import type { Piece } from "./protocol.js";
import type { Dtype, Raster, TypedArray } from "./types.js";

type ArrayType = { new (buffer: ArrayBuffer): TypedArray; BYTES_PER_ELEMENT: number };

export const ARRAY_TYPES: Record<Dtype, ArrayType> = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  uint64: BigUint64Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
};

/** Repeats `sample` over all of `bytes`, which are zero. */
export function fillWith(bytes: Uint8Array, sample: readonly number[]): void {
  if (sample.every((byte) => byte === 0)) return;
  bytes.set(sample);
  for (let filled = sample.length; filled < bytes.length; filled *= 2) bytes.copyWithin(filled, 0, filled);
}

/** `source` is the piece's decoded chunk, of the same array type as the raster. */
export function copyPiece(piece: Piece, source: TypedArray, raster: Raster): void {
  // Both arrays are of one type, whichever that is.
  const [from, to] = [source, raster.data] as [Uint8Array, Uint8Array];
  const { target, samples, sourceStride } = piece;
  const rowLength = target.width * samples;
  const stride = raster.width * raster.samples;
  let read = piece.sourceStart;
  let write = target.y * stride + target.x * raster.samples + piece.firstSample;
  if (rowLength === stride && rowLength === sourceStride) {
    to.set(from.subarray(read, read + rowLength * target.height), write);
    return;
  }
  for (let row = 0; row < target.height; row++, read += sourceStride, write += stride) {
    if (samples === raster.samples) {
      to.set(from.subarray(read, read + rowLength), write);
      continue;
    }
    for (let sample = 0; sample < samples; sample++) {
      for (let i = sample, at = write + sample; i < rowLength; i += samples, at += raster.samples) {
        to[at] = from[read + i] as number;
      }
    }
  }
}
