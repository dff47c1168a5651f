/* 128-bit vectors that clang and gcc compile for wasm and for any native target. */
#ifndef DT_BASE_SIMD_H
#define DT_BASE_SIMD_H

#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "deeptile needs a little-endian machine"
#endif

enum { DT_VECTOR_BYTES = 16 };

typedef uint8_t dt_u8x16 __attribute__((vector_size(DT_VECTOR_BYTES)));
typedef uint16_t dt_u16x8 __attribute__((vector_size(DT_VECTOR_BYTES)));
typedef uint32_t dt_u32x4 __attribute__((vector_size(DT_VECTOR_BYTES)));
typedef int32_t dt_i32x4 __attribute__((vector_size(DT_VECTOR_BYTES)));
typedef uint64_t dt_u64x2 __attribute__((vector_size(DT_VECTOR_BYTES)));
typedef float dt_f32x4 __attribute__((vector_size(DT_VECTOR_BYTES)));

/* For a kernel that is only fast once its constant arguments are folded in. */
#define DT_INLINE static inline __attribute__((always_inline))

/* Both take any alignment. */
DT_INLINE dt_u8x16 dt_load_vector(const void *from) {
  dt_u8x16 vector;
  memcpy(&vector, from, sizeof vector);
  return vector;
}

DT_INLINE void dt_store_vector(void *to, dt_u8x16 vector) {
  memcpy(to, &vector, sizeof vector);
}

/* Byte i of the result is byte PICK(i, n) of the 32 bytes of `a` and `b`. `n` must be a constant. */
#define DT_SHUFFLE(a, b, PICK, n)                                                                            \
  __builtin_shufflevector(a, b, PICK(0, n), PICK(1, n), PICK(2, n), PICK(3, n), PICK(4, n), PICK(5, n),      \
                          PICK(6, n), PICK(7, n), PICK(8, n), PICK(9, n), PICK(10, n), PICK(11, n),          \
                          PICK(12, n), PICK(13, n), PICK(14, n), PICK(15, n))

/* Picks that alternate between `a` and `b` in groups of n bytes, from their low or their high halves. */
#define DT_ZIP_LOW(i, n) ((i) / (n) % 2 * 16 + (i) / (2 * (n)) * (n) + (i) % (n))
#define DT_ZIP_HIGH(i, n) (DT_ZIP_LOW(i, n) + 8)

/* A pick that reverses each group of n bytes, a power of two. */
#define DT_REVERSED(i, n) ((i) ^ ((n)-1))

/* One element of 1, 2, 4 or 8 bytes, in the machine's byte order and at any alignment. */
DT_INLINE uint64_t dt_load_element(const uint8_t *from, size_t bytes) {
  uint16_t two;
  uint32_t four;
  uint64_t eight;
  switch (bytes) {
  case 1:
    return *from;
  case 2:
    return memcpy(&two, from, 2), two;
  case 4:
    return memcpy(&four, from, 4), four;
  default:
    return memcpy(&eight, from, 8), eight;
  }
}

DT_INLINE void dt_store_element(uint8_t *to, size_t bytes, uint64_t value) {
  if (bytes == 1)
    *to = (uint8_t)value;
  else if (bytes == 2)
    memcpy(to, &value, 2);
  else if (bytes == 4)
    memcpy(to, &value, 4);
  else
    memcpy(to, &value, 8);
}

#endif
