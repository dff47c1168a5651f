/* The inner loops of decoding. Elements have 1, 2, 4 or 8 bytes unless stated, and any alignment. */
#ifndef DT_CODECS_SAMPLES_KERNELS_H
#define DT_CODECS_SAMPLES_KERNELS_H

#include "base/bytes.h"

/* Reverses the bytes of each element. `to` may be `from`. */
void dt_swap_bytes(uint8_t *to, const uint8_t *from, size_t count, size_t element_bytes);

/* Adds to each element, in order and wrapping around, the one `distance` elements before it. */
void dt_accumulate(uint8_t *elements, size_t count, size_t element_bytes, size_t distance);

/* Byte b of element i comes from planes[b * plane_step + i]. Elements may have any size. */
void dt_interleave_bytes(uint8_t *to, const uint8_t *planes, ptrdiff_t plane_step, size_t count,
                         size_t element_bytes);

/* Packs together elements that lie `step_bytes` apart. */
void dt_gather(uint8_t *to, const uint8_t *from, size_t step_bytes, size_t count, size_t element_bytes);

#endif
