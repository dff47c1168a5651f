/* Each kernel does whole vectors first, and leaves the rest to its scalar loop. */
#include "codecs/samples/kernels.h"

#include "base/simd.h"

DT_INLINE dt_u8x16 swap_vector(dt_u8x16 vector, size_t element_bytes) {
  if (element_bytes == 2)
    return DT_SHUFFLE(vector, vector, DT_REVERSED, 2);
  if (element_bytes == 4)
    return DT_SHUFFLE(vector, vector, DT_REVERSED, 4);
  return element_bytes == 8 ? DT_SHUFFLE(vector, vector, DT_REVERSED, 8) : vector;
}

void dt_swap_bytes(uint8_t *to, const uint8_t *from, size_t count, size_t element_bytes) {
  size_t size = count * element_bytes, at = 0;
  for (; at + DT_VECTOR_BYTES <= size; at += DT_VECTOR_BYTES)
    dt_store_vector(to + at, swap_vector(dt_load_vector(from + at), element_bytes));
  for (; at < size; at += element_bytes)
    dt_store_element(to + at, element_bytes, dt_load_uint(from + at, element_bytes, true));
}

DT_INLINE dt_u8x16 add_elements(dt_u8x16 a, dt_u8x16 b, size_t element_bytes) {
  if (element_bytes == 2)
    return (dt_u8x16)((dt_u16x8)a + (dt_u16x8)b);
  if (element_bytes == 4)
    return (dt_u8x16)((dt_u32x4)a + (dt_u32x4)b);
  return element_bytes == 8 ? (dt_u8x16)((dt_u64x2)a + (dt_u64x2)b) : a + b;
}

#define MOVED_UP(i, n) ((n) < 16 ? 16 - (n) + (i) : 0)
#define LAST_PIXEL(i, n) (16 - (n) + (i) % (n))

/* Sums within each vector by doubling the distance, then adds the last pixel of the vector before.
 * It is a macro because a shuffle's pattern must be a constant expression. */
#define ACCUMULATE_CASE(element, pixel)                                                                      \
  case (element)*DT_VECTOR_BYTES + (pixel):                                                                  \
    for (; at + DT_VECTOR_BYTES <= size; at += DT_VECTOR_BYTES) {                                            \
      dt_u8x16 sum = dt_load_vector(bytes + at);                                                             \
      sum = add_elements(sum, DT_SHUFFLE(zero, sum, MOVED_UP, pixel), element);                              \
      sum = add_elements(sum, DT_SHUFFLE(zero, sum, MOVED_UP, 2 * (pixel)), element);                        \
      sum = add_elements(sum, DT_SHUFFLE(zero, sum, MOVED_UP, 4 * (pixel)), element);                        \
      sum = add_elements(sum, DT_SHUFFLE(zero, sum, MOVED_UP, 8 * (pixel)), element);                        \
      before = add_elements(sum, DT_SHUFFLE(before, before, LAST_PIXEL, pixel), element);                    \
      dt_store_vector(bytes + at, before);                                                                   \
    }                                                                                                        \
    return at

/* Both give the number of bytes that they have finished. */
static size_t accumulate_narrow_pixels(uint8_t *bytes, size_t size, size_t element_bytes,
                                       size_t pixel_bytes) {
  const dt_u8x16 zero = {0};
  dt_u8x16 before = zero;
  size_t at = 0;
  switch (element_bytes * DT_VECTOR_BYTES + pixel_bytes) {
    ACCUMULATE_CASE(1, 1);
    ACCUMULATE_CASE(1, 2);
    ACCUMULATE_CASE(1, 3);
    ACCUMULATE_CASE(1, 4);
    ACCUMULATE_CASE(2, 2);
    ACCUMULATE_CASE(2, 4);
    ACCUMULATE_CASE(2, 6);
    ACCUMULATE_CASE(2, 8);
    ACCUMULATE_CASE(4, 4);
    ACCUMULATE_CASE(4, 12);
    ACCUMULATE_CASE(8, 8);
  default:
    return 0;
  }
}

static size_t accumulate_wide_pixels(uint8_t *bytes, size_t size, size_t element_bytes, size_t pixel_bytes) {
  size_t at = pixel_bytes;
  for (; at + DT_VECTOR_BYTES <= size; at += DT_VECTOR_BYTES) {
    dt_u8x16 before = dt_load_vector(bytes + at - pixel_bytes);
    dt_store_vector(bytes + at, add_elements(dt_load_vector(bytes + at), before, element_bytes));
  }
  return at;
}

void dt_accumulate(uint8_t *elements, size_t count, size_t element_bytes, size_t distance) {
  size_t size = count * element_bytes, pixel_bytes = distance * element_bytes;
  size_t done = pixel_bytes < DT_VECTOR_BYTES
                    ? accumulate_narrow_pixels(elements, size, element_bytes, pixel_bytes)
                    : accumulate_wide_pixels(elements, size, element_bytes, pixel_bytes);
  for (size_t at = DT_MAX(done, pixel_bytes); at < size; at += element_bytes) {
    uint64_t before = dt_load_element(elements + at - pixel_bytes, element_bytes);
    dt_store_element(elements + at, element_bytes, dt_load_element(elements + at, element_bytes) + before);
  }
}

enum { MAX_WIDTH = 8 };

/* Zips the first half of the vectors with the second. The loops here and below run to MAX_WIDTH, because
 * clang unrolls them before it knows `width`, and otherwise leaves the vectors in memory. */
DT_INLINE void zip_halves(dt_u8x16 vectors[MAX_WIDTH], size_t width) {
  dt_u8x16 before[MAX_WIDTH];
  memcpy(before, vectors, sizeof before);
#pragma GCC unroll 4
  for (size_t i = 0; i < MAX_WIDTH / 2; i++) {
    vectors[2 * i] = DT_SHUFFLE(before[i], before[i + width / 2], DT_ZIP_LOW, 1);
    vectors[2 * i + 1] = DT_SHUFFLE(before[i], before[i + width / 2], DT_ZIP_HIGH, 1);
  }
}

/* Zipping log2(width) times over transposes the vectors. */
DT_INLINE size_t interleave_vectors(uint8_t *to, const uint8_t *planes, ptrdiff_t plane_step, size_t count,
                                    size_t width) {
  size_t done = 0;
  for (; done + DT_VECTOR_BYTES <= count; done += DT_VECTOR_BYTES) {
    dt_u8x16 vectors[MAX_WIDTH] = {0};
#pragma GCC unroll 8
    for (size_t i = 0; i < MAX_WIDTH; i++)
      if (i < width)
        vectors[i] = dt_load_vector(planes + (ptrdiff_t)i * plane_step + done);
    zip_halves(vectors, width);
    if (width >= 4)
      zip_halves(vectors, width);
    if (width >= 8)
      zip_halves(vectors, width);
#pragma GCC unroll 8
    for (size_t i = 0; i < MAX_WIDTH; i++)
      if (i < width)
        dt_store_vector(to + done * width + i * DT_VECTOR_BYTES, vectors[i]);
  }
  return done;
}

void dt_interleave_bytes(uint8_t *to, const uint8_t *planes, ptrdiff_t plane_step, size_t count,
                         size_t element_bytes) {
  size_t done = 0;
  if (element_bytes == 2)
    done = interleave_vectors(to, planes, plane_step, count, 2);
  else if (element_bytes == 4)
    done = interleave_vectors(to, planes, plane_step, count, 4);
  else if (element_bytes == 8)
    done = interleave_vectors(to, planes, plane_step, count, 8);
  for (; done < count; done++)
    for (size_t byte = 0; byte < element_bytes; byte++)
      to[done * element_bytes + byte] = planes[(ptrdiff_t)byte * plane_step + (ptrdiff_t)done];
}

DT_INLINE void gather(uint8_t *to, const uint8_t *from, size_t step_bytes, size_t count, size_t width) {
  for (size_t i = 0; i < count; i++)
    memcpy(to + i * width, from + i * step_bytes, width);
}

void dt_gather(uint8_t *to, const uint8_t *from, size_t step_bytes, size_t count, size_t element_bytes) {
  if (step_bytes == element_bytes)
    memcpy(to, from, count * element_bytes);
  else if (element_bytes == 1)
    gather(to, from, step_bytes, count, 1);
  else if (element_bytes == 2)
    gather(to, from, step_bytes, count, 2);
  else if (element_bytes == 4)
    gather(to, from, step_bytes, count, 4);
  else
    gather(to, from, step_bytes, count, 8);
}
