/* Included into libjpeg-turbo's jdcoefct.c. */
#ifndef DT_WASM_JPEG_CLEAR_BLOCKS_H
#define DT_WASM_JPEG_CLEAR_BLOCKS_H

#include <wasm_simd128.h>

/* The stores are volatile so that the compiler does not make a memset of them. */
static inline void clear_blocks(JBLOCKROW blocks, int count) {
  for (int block = 0; block < count; block++) {
#pragma unroll
    for (int row = 0; row < DCTSIZE; row++)
      ((volatile v128_t *)blocks[block])[row] = wasm_i64x2_const(0, 0);
  }
}

#endif
