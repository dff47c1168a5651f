/* JPEG XR's first-level inverse transform and overlap filter in wasm SIMD, included into jxrlib. Both are
 * exact integer lifting, so they give what strIDCT4x4Stage1 and strPost4x4Stage1Split_alternate do. */
#ifndef DT_WASM_LIBRARIES_JXRLIB_TRANSFORMS_H
#define DT_WASM_LIBRARIES_JXRLIB_TRANSFORMS_H

#include "base/simd.h"

typedef struct dt_quad {
  dt_i32x4 a, b, c, d;
} dt_quad;

DT_INLINE dt_i32x4 dt_load_four(const int32_t *from) {
  return (dt_i32x4)dt_load_vector(from);
}

DT_INLINE dt_quad dt_transpose(dt_quad in) {
  dt_i32x4 low_ab = __builtin_shufflevector(in.a, in.b, 0, 4, 1, 5),
           high_ab = __builtin_shufflevector(in.a, in.b, 2, 6, 3, 7);
  dt_i32x4 low_cd = __builtin_shufflevector(in.c, in.d, 0, 4, 1, 5),
           high_cd = __builtin_shufflevector(in.c, in.d, 2, 6, 3, 7);
  return (dt_quad){__builtin_shufflevector(low_ab, low_cd, 0, 1, 4, 5),
                   __builtin_shufflevector(low_ab, low_cd, 2, 3, 6, 7),
                   __builtin_shufflevector(high_ab, high_cd, 0, 1, 4, 5),
                   __builtin_shufflevector(high_ab, high_cd, 2, 3, 6, 7)};
}

DT_INLINE dt_quad dt_hadamard(dt_quad in, int32_t rounding) {
  dt_i32x4 sum = in.a + in.d, difference = in.b - in.c, half = (sum - difference + rounding) >> 1;
  return (dt_quad){sum - (half - in.c), difference + (half - in.d), half - in.d, half - in.c};
}

/* For coefficients that are odd in one direction. */
DT_INLINE dt_quad dt_rotate_once(dt_quad in) {
  dt_i32x4 a = in.a - in.c, b = in.b + in.d, c = in.c + ((a + 1) >> 1), d = in.d - (b >> 1);
  a -= (3 * b + 4) >> 3;
  c -= (3 * d + 4) >> 3;
  b += (3 * a + 4) >> 3;
  d += (3 * c + 4) >> 3;
  c -= (b + 1) >> 1;
  d = ((a + 1) >> 1) - d;
  return (dt_quad){a - d, b + c, c, d};
}

/* For those that are odd in both. The transform and the filter round differently. */
DT_INLINE dt_quad dt_rotate_twice(dt_quad in, int32_t first_rounding, int32_t second_rounding) {
  dt_i32x4 sum = in.d + in.a, difference = in.c - in.b;
  dt_i32x4 a = in.a - (sum >> 1), b = in.b + (difference >> 1);
  a -= (3 * b + first_rounding) >> 3;
  b += (3 * a + second_rounding) >> 2;
  a += (sum >> 1) - ((3 * b + 4) >> 3);
  b -= difference >> 1;
  return (dt_quad){a, b, difference + b, sum - a};
}

/* Of a macroblock's 16 blocks, the next below is 16 values on, and the next to the right 64. */
enum { DT_BLOCK_BELOW = 16, DT_BLOCK_BESIDE = 64 };

DT_INLINE dt_quad dt_load_across_blocks(const int32_t *from) {
  return dt_transpose((dt_quad){dt_load_four(from), dt_load_four(from + DT_BLOCK_BELOW),
                                dt_load_four(from + DT_BLOCK_BESIDE),
                                dt_load_four(from + DT_BLOCK_BESIDE + DT_BLOCK_BELOW)});
}

DT_INLINE void dt_store_across_blocks(int32_t *to, dt_quad values) {
  dt_quad blocks = dt_transpose(values);
  dt_store_vector(to, (dt_u8x16)blocks.a);
  dt_store_vector(to + DT_BLOCK_BELOW, (dt_u8x16)blocks.b);
  dt_store_vector(to + DT_BLOCK_BESIDE, (dt_u8x16)blocks.c);
  dt_store_vector(to + DT_BLOCK_BESIDE + DT_BLOCK_BELOW, (dt_u8x16)blocks.d);
}

/* Transforms a square of four blocks, one in each lane. */
static void dt_transform_four_blocks(int32_t *values) {
  dt_quad in = dt_load_across_blocks(values), even = dt_hadamard(in, 1);
  in = dt_load_across_blocks(values + 4);
  dt_quad across = dt_rotate_once((dt_quad){in.b, in.a, in.d, in.c});
  in = dt_load_across_blocks(values + 8);
  dt_quad down = dt_rotate_once((dt_quad){in.c, in.a, in.d, in.b});
  in = dt_load_across_blocks(values + 12);
  dt_quad both = dt_rotate_twice((dt_quad){in.d, in.c, in.b, in.a}, 3, 3);

  dt_quad first = dt_hadamard((dt_quad){even.a, across.b, down.b, both.d}, 0);
  dt_quad second = dt_hadamard((dt_quad){even.b, across.a, down.d, -both.c}, 0);
  dt_quad third = dt_hadamard((dt_quad){even.c, across.d, down.a, -both.b}, 0);
  dt_quad fourth = dt_hadamard((dt_quad){even.d, across.c, down.c, both.a}, 0);
  dt_store_across_blocks(values, (dt_quad){first.a, second.a, third.a, fourth.a});
  dt_store_across_blocks(values + 4, (dt_quad){first.b, second.b, third.b, fourth.b});
  dt_store_across_blocks(values + 8, (dt_quad){first.c, second.c, third.c, fourth.c});
  dt_store_across_blocks(values + 12, (dt_quad){first.d, second.d, third.d, fourth.d});
}

/* Filters the 4 x 4 values around a corner where four blocks meet; `upper` and `lower` are the left two. */
static void dt_filter_corner(int32_t *upper, int32_t *lower, int left_shift) {
  int32_t *places[] = {upper + 12, upper + DT_BLOCK_BESIDE + 8 - left_shift, lower + 4,
                       lower + DT_BLOCK_BESIDE - left_shift};
  dt_quad q = dt_hadamard((dt_quad){dt_load_four(places[0]), dt_load_four(places[1]), dt_load_four(places[2]),
                                    dt_load_four(places[3])},
                          0);

  /* Only the first lanes count. */
  dt_quad both = dt_rotate_twice((dt_quad){q.d, __builtin_shufflevector(q.d, q.d, 1, 1, 1, 1),
                                           __builtin_shufflevector(q.d, q.d, 2, 2, 2, 2),
                                           __builtin_shufflevector(q.d, q.d, 3, 3, 3, 3)},
                                 6, 2);
  q.d = dt_transpose(both).a;
  dt_i32x4 x = __builtin_shufflevector(q.c, q.b, 0, 2, 4, 5),
           y = __builtin_shufflevector(q.c, q.b, 1, 3, 6, 7);
  x -= (y + 1) >> 1;
  y += (x + 1) >> 1;
  q.c = __builtin_shufflevector(x, y, 0, 4, 1, 5);
  q.b = __builtin_shufflevector(x, y, 2, 3, 6, 7);

  dt_i32x4 a = q.a + q.d, d = (a >> 1) - q.d;
  a += (3 * d) >> 3;
  d += ((3 * a) >> 4) + (a >> 7) - (a >> 10);
  a += (3 * d + 4) >> 3;
  dt_i32x4 b = q.b - q.c, c = ((a - b) >> 1) - q.c;
  d -= b >> 1;
  dt_store_vector(places[0], (dt_u8x16)(a - c));
  dt_store_vector(places[1], (dt_u8x16)(b + d));
  dt_store_vector(places[2], (dt_u8x16)d);
  dt_store_vector(places[3], (dt_u8x16)c);
}

#endif
