/* Views of bytes, and arithmetic that cannot wrap. */
#ifndef DT_BASE_BYTES_H
#define DT_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Borrowed, never owned. */
typedef struct dt_bytes {
  const uint8_t *data;
  size_t size;
} dt_bytes;

#define DT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define DT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define DT_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Both saturate at UINT64_MAX, so one comparison with a limit checks a whole expression. */
static inline uint64_t dt_add(uint64_t a, uint64_t b) {
  return a > UINT64_MAX - b ? UINT64_MAX : a + b;
}

static inline uint64_t dt_mul(uint64_t a, uint64_t b) {
  if ((a | b) >> 32 == 0)
    return a * b;
  return b && a > UINT64_MAX / b ? UINT64_MAX : a * b;
}

static inline uint64_t dt_ceil_div(uint64_t a, uint64_t b) {
  return a / b + (a % b != 0);
}

/* An unsigned integer of 1 to 8 bytes, at any alignment. */
static inline uint64_t dt_load_uint(const uint8_t *bytes, size_t size, bool big_endian) {
  uint64_t value = 0;
  for (size_t i = 0; i < size; i++)
    value = value << 8 | bytes[big_endian ? i : size - 1 - i];
  return value;
}

static inline double dt_load_double(const uint8_t *bytes, bool big_endian) {
  union {
    uint64_t bits;
    double value;
  } number = {dt_load_uint(bytes, 8, big_endian)};
  return number.value;
}

/* 64-bit FNV-1a. */
static inline uint64_t dt_hash(dt_bytes bytes) {
  uint64_t hash = 0xcbf29ce484222325ULL;
  for (size_t i = 0; i < bytes.size; i++)
    hash = (hash ^ bytes.data[i]) * 0x100000001b3ULL;
  return hash;
}

#endif
