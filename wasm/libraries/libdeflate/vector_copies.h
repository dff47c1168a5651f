/* The copies of an LZ77 decoder, in whole vectors. Each may read and write DT_COPY_OVERRUN_BYTES past its
 * end. */
#ifndef DT_WASM_LIBRARIES_LIBDEFLATE_VECTOR_COPIES_H
#define DT_WASM_LIBRARIES_LIBDEFLATE_VECTOR_COPIES_H

#include <stdint.h>
#include <wasm_simd128.h>

enum { DT_COPY_OVERRUN_BYTES = 32 };

#define DT_COPY_INLINE static inline __attribute__((always_inline))

DT_COPY_INLINE void dt_copy_16(uint8_t *to, const uint8_t *from) {
  wasm_v128_store(to, wasm_v128_load(from));
}

/* `from` lies in other memory, or 16 bytes or more before `to`. */
DT_COPY_INLINE void dt_copy_apart(uint8_t *to, const uint8_t *from, uint32_t size) {
  uint32_t done = 0;
#pragma nounroll
  do {
    dt_copy_16(to + done, from + done);
    dt_copy_16(to + done + 16, from + done + 16);
    done += 32;
  } while (done < size);
}

#define DT_COUNT_4(i, n) (i) % (n), ((i) + 1) % (n), ((i) + 2) % (n), ((i) + 3) % (n)
#define DT_CYCLE(n)                                                                                          \
  { DT_COUNT_4(0, n), DT_COUNT_4(4, n), DT_COUNT_4(8, n), DT_COUNT_4(12, n) }

/* The first 16 bytes of a match, whether or not it overlaps itself. */
DT_COPY_INLINE v128_t dt_start_of_match(const uint8_t *to, uint32_t distance) {
  static const _Alignas(16) uint8_t CYCLES[][16] = {
      {0},          DT_CYCLE(1),  DT_CYCLE(2),  DT_CYCLE(3),  DT_CYCLE(4),  DT_CYCLE(5),
      DT_CYCLE(6),  DT_CYCLE(7),  DT_CYCLE(8),  DT_CYCLE(9),  DT_CYCLE(10), DT_CYCLE(11),
      DT_CYCLE(12), DT_CYCLE(13), DT_CYCLE(14), DT_CYCLE(15), DT_CYCLE(16)};
  return wasm_i8x16_swizzle(wasm_v128_load(to - distance),
                            wasm_v128_load(CYCLES[distance < 16 ? distance : 16]));
}

/* Repeats what lies `distance` bytes before `to`, which is not 0. */
DT_COPY_INLINE void dt_copy_match(uint8_t *to, uint32_t distance, uint32_t size) {
  static const uint8_t WHOLE_CYCLES_BYTES[] = {0, 16, 16, 15, 16, 15, 12, 14, 16, 9, 10, 11, 12, 13, 14, 15};
  v128_t start = dt_start_of_match(to, distance);
  wasm_v128_store(to, start);
  if (__builtin_expect(size <= 16, 1))
    return;
  if (distance >= 16) {
    dt_copy_apart(to + 16, to + 16 - distance, size - 16);
    return;
  }
  uint32_t step = WHOLE_CYCLES_BYTES[distance];
#pragma nounroll
  for (uint32_t done = step; done < size; done += 2 * step) {
    wasm_v128_store(to + done, start);
    wasm_v128_store(to + done + step, start);
  }
}

#endif
