/** Putting decoded chunks together. Only rows are moved here; the core has said which. */

import type { Box, Dtype, Raster, TypedArray } from "../types/api.js";
import type { MaskPlan } from "../worker/plan.js";
import type { Piece } from "../worker/protocol.js";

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

/** `dt_dtype`, in whose order the table is. */
export function dtypeNumber(dtype: Dtype): number {
  return Object.keys(ARRAY_TYPES).indexOf(dtype);
}

type Placement = Pick<Piece, "target" | "samples" | "firstSample" | "sourceStart" | "sourceStride">;

/** Repeats `sample` over all of `bytes`, which are zero. */
export function fillWith(bytes: Uint8Array, sample: readonly number[]): void {
  if (sample.every((byte) => byte === 0)) return;
  bytes.set(sample);
  for (let filled = sample.length; filled < bytes.length; filled *= 2) bytes.copyWithin(filled, 0, filled);
}

/** `source` is the piece's decoded chunk, of the same array type as the raster. */
export function copyPiece(piece: Placement, source: TypedArray, raster: Raster): void {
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

/** Gives what copies a piece of a mask to the bytes of `box`: to each pixel, the one under its centre. */
export function maskCopier(
  { box: maskBox, sizes: [maskWidth, maskHeight, width, height] }: MaskPlan,
  box: Box,
  data: Uint8Array<ArrayBuffer>,
): (piece: Piece, source: Uint8Array<ArrayBuffer>) => void {
  if (maskWidth === width && maskHeight === height) {
    return (piece, source) => copyPiece(piece, source, { ...box, data, samples: 1 });
  }
  const under = (start: number, length: number, maskSize: number, size: number, origin: number): number[] =>
    Array.from({ length }, (_, i) => Math.floor(((start + i + 0.5) * maskSize) / size) - origin);
  const columns = under(box.x, box.width, maskWidth, width, maskBox.x);
  const rows = under(box.y, box.height, maskHeight, height, maskBox.y);
  return ({ target, sourceStart, sourceStride }, source) => {
    const first = columns.findIndex((x) => x >= target.x);
    for (const [row, y] of rows.entries()) {
      if (y < target.y || y >= target.y + target.height) continue;
      const read = sourceStart + (y - target.y) * sourceStride - target.x;
      for (let column = first; (columns[column] ?? Infinity) < target.x + target.width; column++) {
        data[row * box.width + column] = source[read + (columns[column] as number)] as number;
      }
    }
  };
}
