/* These stand in for libdeflate's own checksums, which have no wasm SIMD, and whose constant tables would add
 * 8 kB to the download of each module. */
#include <libdeflate.h>
#include <wasm_simd128.h>

#include "base/crc32c.h"

uint32_t libdeflate_crc32(uint32_t crc, const void *buffer, size_t len) {
  return dt_crc32(crc, (dt_bytes){buffer, len});
}

enum {
  MODULUS = 65521,
  VECTOR_BYTES = 16,
  BLOCK_BYTES = 128 * VECTOR_BYTES, /* so few that the sum of a column fits in 15 bits */
};

static uint32_t sum_of_lanes(v128_t lanes) {
  return wasm_u32x4_extract_lane(lanes, 0) + wasm_u32x4_extract_lane(lanes, 1) +
         wasm_u32x4_extract_lane(lanes, 2) + wasm_u32x4_extract_lane(lanes, 3);
}

/* A byte counts in the second sum once for each byte from itself to the end: 16 times for each later vector,
 * and by its column within its own. */
static void add_vectors(const uint8_t *bytes, size_t size, uint32_t *sum, uint32_t *sum_of_sums) {
  const v128_t ones = wasm_i16x8_splat(1);
  v128_t low_columns = wasm_i32x4_splat(0), high_columns = low_columns, total = low_columns,
         earlier = low_columns;
  for (size_t at = 0; at < size; at += VECTOR_BYTES) {
    v128_t low = wasm_u16x8_load8x8(bytes + at), high = wasm_u16x8_load8x8(bytes + at + 8);
    earlier = wasm_i32x4_add(earlier, total);
    total = wasm_i32x4_add(total, wasm_i32x4_dot_i16x8(wasm_i16x8_add(low, high), ones));
    low_columns = wasm_i16x8_add(low_columns, low);
    high_columns = wasm_i16x8_add(high_columns, high);
  }
  v128_t by_column =
      wasm_i32x4_add(wasm_i32x4_dot_i16x8(low_columns, wasm_i16x8_make(16, 15, 14, 13, 12, 11, 10, 9)),
                     wasm_i32x4_dot_i16x8(high_columns, wasm_i16x8_make(8, 7, 6, 5, 4, 3, 2, 1)));
  *sum_of_sums =
      (*sum_of_sums + *sum * size + sum_of_lanes(earlier) * VECTOR_BYTES + sum_of_lanes(by_column)) % MODULUS;
  *sum = (*sum + sum_of_lanes(total)) % MODULUS;
}

uint32_t libdeflate_adler32(uint32_t adler, const void *buffer, size_t len) {
  const uint8_t *bytes = buffer;
  uint32_t sum = adler & 0xffff, sum_of_sums = adler >> 16;
  size_t done = 0;
  while (len - done >= VECTOR_BYTES) {
    size_t size = DT_MIN(len - done, BLOCK_BYTES) / VECTOR_BYTES * VECTOR_BYTES;
    add_vectors(bytes + done, size, &sum, &sum_of_sums);
    done += size;
  }
  for (; done < len; done++) {
    sum += bytes[done];
    sum_of_sums += sum;
  }
  return sum_of_sums % MODULUS << 16 | sum % MODULUS;
}
