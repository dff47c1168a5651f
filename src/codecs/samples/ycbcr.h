/* TIFF's YCbCr outside a picture codec. 8-bit results equal libtiff's. */
#ifndef DT_CODECS_SAMPLES_YCBCR_H
#define DT_CODECS_SAMPLES_YCBCR_H

#include "codecs/chunk.h"

typedef struct dt_ycbcr {
  /* Weights of the chroma samples, with 16 fractional bits. */
  int32_t red_per_cr, green_per_cr, green_per_cb, blue_per_cb;
  int32_t levels[3][256]; /* what each 8-bit code of Y, Cb and Cr stands for */
} dt_ycbcr;

dt_status dt_check_ycbcr(const dt_chunk *chunk);
void dt_prepare_ycbcr(const dt_chunk *chunk, dt_ycbcr *ycbcr);

/* Writes Y, Cb and Cr for each kept pixel of one line of a row of blocks. */
void dt_spread_ycbcr_blocks(const dt_chunk *chunk, const uint8_t *blocks, uint32_t line, uint8_t *row);

/* Converts the first three samples of each kept pixel. */
void dt_ycbcr_row_to_rgb(const dt_ycbcr *ycbcr, const dt_chunk *chunk, uint8_t *row);

#endif
