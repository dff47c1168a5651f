/* Numbers of widths that C has no type for. */
#ifndef DT_CODECS_SAMPLES_NUMBERS_H
#define DT_CODECS_SAMPLES_NUMBERS_H

#include "base/bytes.h"

/* The two's complement, in 64 bits, of the signed number in the low `bits` bits. */
static inline uint64_t dt_extend_sign(uint64_t value, unsigned bits) {
  return (uint64_t)((int64_t)(value << (64 - bits)) >> (64 - bits));
}

/* The bits of the float32 that equals a float16, or a float24 (7 bits of exponent, 16 of fraction). */
static inline uint32_t dt_widen_float(uint32_t value, unsigned bits) {
  unsigned fraction_bits = bits == 16 ? 10 : 16;
  uint32_t top_exponent = bits == 16 ? 31 : 127;
  uint32_t sign = value >> (bits - 1) << 31;
  uint32_t exponent = value >> fraction_bits & top_exponent;
  uint32_t fraction = value << (23 - fraction_bits) & 0x7fffff;
  if (exponent == top_exponent)
    return sign | 0x7f800000 | fraction;
  if (exponent == 0 && fraction == 0)
    return sign;
  uint32_t rebiased = exponent + 127 - top_exponent / 2;
  if (exponent == 0) { /* subnormal here, but normal as a float32 */
    unsigned shift = (unsigned)__builtin_clz(fraction) - 8;
    fraction = fraction << shift & 0x7fffff;
    rebiased -= shift - 1;
  }
  return sign | rebiased << 23 | fraction;
}

#endif
