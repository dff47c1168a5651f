/* Bilevel rows. Inline, since the libtiff module needs nothing else of this folder. */
#ifndef DT_CODECS_SAMPLES_BITS_H
#define DT_CODECS_SAMPLES_BITS_H

#include "base/simd.h"

#define DT_BYTE_OF_BIT(i, n) ((i) / (n))

/* Makes a byte, 0 or 1, of each of `count` bits, top bit first. */
static inline void dt_unpack_single_bits(uint8_t *to, const uint8_t *from, size_t skipped_bits,
                                         size_t count) {
  const dt_u8x16 own_bit = {128, 64, 32, 16, 8, 4, 2, 1, 128, 64, 32, 16, 8, 4, 2, 1};
  size_t i = 0;
  for (; !skipped_bits && i + DT_VECTOR_BYTES <= count; i += DT_VECTOR_BYTES) {
    dt_u8x16 bytes = (dt_u8x16)(dt_u16x8){(uint16_t)dt_load_element(from + i / 8, 2)};
    dt_u8x16 spread = DT_SHUFFLE(bytes, bytes, DT_BYTE_OF_BIT, 8);
    dt_store_vector(to + i, -(dt_u8x16)((spread & own_bit) == own_bit));
  }
  for (size_t bit = skipped_bits + i; i < count; i++, bit++)
    to[i] = from[bit / 8] >> (7 - bit % 8) & 1;
}

#endif
