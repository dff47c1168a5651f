/* Included into libjpeg-turbo's jdcoefct.c: a lean loop over the MCUs that no edge of the picture cuts. The
 * library's own works out each block's place anew, and calls memset and the inverse DCT by slow routes. */
#ifndef DT_WASM_LIBRARIES_LIBJPEG_TURBO_INNER_MCUS_H
#define DT_WASM_LIBRARIES_LIBJPEG_TURBO_INNER_MCUS_H

#include <wasm_simd128.h>

#include <jdct.h>
#include <jsimddct.h>

/* Where a block of the row's first MCU goes. */
typedef struct block_place {
  jpeg_component_info *component;
  JSAMPARRAY rows;
  JDIMENSION x;
} block_place;

/* The stores are volatile so that the compiler does not make a memset of them. */
static inline void clear_block(JCOEF *block) {
#pragma unroll
  for (int row = 0; row < DCTSIZE; row++)
    ((volatile v128_t *)block)[row] = wasm_i64x2_const(0, 0);
}

/* Decodes the MCUs of a row from `column` on, and returns the first that it leaves to the library. */
static JDIMENSION decode_inner_mcus(j_decompress_ptr cinfo, JBLOCKROW *blocks, JSAMPIMAGE output, int mcu_row,
                                    JDIMENSION column) {
  if (cinfo->input_iMCU_row + 1 >= cinfo->total_iMCU_rows)
    return column;
  block_place places[D_MAX_BLOCKS_IN_MCU];
  int count = 0;
  for (int i = 0; i < cinfo->comps_in_scan; i++) {
    jpeg_component_info *component = cinfo->cur_comp_info[i];
    if (cinfo->idct->inverse_DCT[component->component_index] != jsimd_idct_islow)
      return column;
    for (int block = 0; block < component->MCU_blocks; block++, count++) {
      int y = mcu_row + block / component->MCU_width, x = block % component->MCU_width;
      places[count] = (block_place){component, output[component->component_index] + y * DCTSIZE, x * DCTSIZE};
      clear_block(*blocks[count]);
    }
  }
  for (; column + 1 < cinfo->MCUs_per_row && cinfo->entropy->decode_mcu(cinfo, blocks); column++) {
    for (int i = 0; i < count; i++) {
      block_place place = places[i];
      JCOEF *block = *blocks[i];
      jsimd_idct_islow(cinfo, place.component, block, place.rows,
                       place.x + column * place.component->MCU_sample_width);
      clear_block(block);
    }
  }
  return column;
}

#endif
