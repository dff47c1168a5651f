/* What c-blosc calls while it decompresses: both unshuffles in wasm SIMD, and libdeflate in zlib's place. */
#include <libdeflate.h>
#include <shuffle.h>
#include <zlib.h>

#include "base/simd.h"
#include "codecs/samples/kernels.h"

enum { BYTE_BITS = 8 };

void blosc_internal_unshuffle(const size_t element_bytes, const size_t size, const uint8_t *from,
                              const uint8_t *to) {
  size_t count = size / element_bytes;
  size_t shuffled = count * element_bytes;
  dt_interleave_bytes((uint8_t *)to, from, (ptrdiff_t)count, count, element_bytes);
  memcpy((uint8_t *)to + shuffled, from + shuffled, size - shuffled);
}

/* Transposes sixteen matrices of 8 x 8 bits, one in each lane, whose rows are the eight vectors. */
DT_INLINE void transpose_bits(dt_u8x16 rows[BYTE_BITS]) {
  static const uint8_t LOW_BITS[] = {[1] = 0x55, [2] = 0x33, [4] = 0x0f};
#pragma unroll
  for (unsigned distance = 1; distance < BYTE_BITS; distance *= 2) {
#pragma unroll
    for (unsigned row = 0; row < BYTE_BITS; row++) {
      if (row & distance)
        continue;
      /* Processors have no shift for bytes; the mask drops what a wider one carries over. */
      dt_u8x16 change =
          ((dt_u8x16)((dt_u16x8)rows[row] >> distance) ^ rows[row + distance]) & LOW_BITS[distance];
      rows[row + distance] ^= change;
      rows[row] ^= (dt_u8x16)((dt_u16x8)change << distance);
    }
  }
}

/* `rows` holds eight rows of row_bytes bytes; bit i of row b becomes bit b of byte i. */
static void gather_bits(uint8_t *to, const uint8_t *rows, size_t row_bytes) {
  enum { BATCH_BYTES = 32 * DT_VECTOR_BYTES };
  uint8_t batch[BYTE_BITS][BATCH_BYTES];
  size_t vector_bytes = row_bytes - row_bytes % DT_VECTOR_BYTES;
  for (size_t start = 0; start < vector_bytes; start += BATCH_BYTES) {
    size_t count = DT_MIN(vector_bytes - start, BATCH_BYTES);
    for (size_t at = 0; at < count; at += DT_VECTOR_BYTES) {
      dt_u8x16 vectors[BYTE_BITS];
#pragma unroll
      for (size_t row = 0; row < BYTE_BITS; row++)
        vectors[row] = dt_load_vector(rows + row * row_bytes + start + at);
      transpose_bits(vectors);
#pragma unroll
      for (size_t row = 0; row < BYTE_BITS; row++)
        dt_store_vector(&batch[row][at], vectors[row]);
    }
    dt_interleave_bytes(to + start * BYTE_BITS, batch[0], BATCH_BYTES, count, BYTE_BITS);
  }
  for (size_t i = vector_bytes * BYTE_BITS; i < row_bytes * BYTE_BITS; i++) {
    unsigned value = 0;
    for (size_t row = 0; row < BYTE_BITS; row++)
      value |= (rows[row * row_bytes + i / BYTE_BITS] >> i % BYTE_BITS & 1U) << row;
    to[i] = (uint8_t)value;
  }
}

int blosc_internal_bitunshuffle(const size_t element_bytes, const size_t size, const uint8_t *const from,
                                const uint8_t *to, const uint8_t *scratch) {
  size_t count = size / element_bytes;
  size_t shuffled = count % BYTE_BITS ? 0 : count * element_bytes;
  uint8_t *planes = (uint8_t *)(element_bytes == 1 ? to : scratch);
  for (size_t plane = 0; plane < shuffled; plane += count)
    gather_bits(planes + plane, from + plane, count / BYTE_BITS);
  if (planes != to && shuffled)
    dt_interleave_bytes((uint8_t *)to, planes, (ptrdiff_t)count, count, element_bytes);
  memcpy((uint8_t *)to + shuffled, from + shuffled, size - shuffled);
  return (int)size;
}

int uncompress(Bytef *output, uLongf *output_bytes, const Bytef *input, uLong input_bytes) {
  struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
  if (!inflater)
    return Z_MEM_ERROR;
  size_t size = 0;
  enum libdeflate_result result =
      libdeflate_zlib_decompress(inflater, input, input_bytes, output, *output_bytes, &size);
  libdeflate_free_decompressor(inflater);
  *output_bytes = size;
  return result == LIBDEFLATE_SUCCESS ? Z_OK : Z_DATA_ERROR;
}
