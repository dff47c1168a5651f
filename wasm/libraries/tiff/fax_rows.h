/* Included into libtiff's tif_fax3.c, whose own way to paint a row takes several unforeseeable branches a
 * run. */
#ifndef DT_WASM_LIBRARIES_TIFF_FAX_ROWS_H
#define DT_WASM_LIBRARIES_TIFF_FAX_ROWS_H

#include <stdint.h>
#include <string.h>

/* Inverts each byte of `bytes` that starts black: the last bits of those before it, and `*black`, tell. */
static inline uint64_t carry_colors(uint64_t bytes, uint64_t *black) {
  const uint64_t last_bits = 0x0101010101010101;
  uint64_t changes = ((bytes & last_bits) + *black) * last_bits, starts = changes << 8 | *black;
  *black = changes >> 56 & 1;
  return bytes ^ (starts & last_bits) * 0xff;
}

/* Paints white and black runs in turn into `row`, which holds zeros. Like libtiff, it shortens the runs that
 * pass the row's end and makes their number even, since the next row is coded against them. */
static void paint_fax_row(unsigned char *row, uint32_t *runs, uint32_t *end, uint32_t width) {
  if ((end - runs) % 2)
    *end++ = 0;
  /* Each change of colour inverts the rest of its byte. */
  for (uint32_t x = 0; runs < end; runs++) {
    if (*runs > width - x)
      *runs = width - x;
    x += *runs;
    if (x < width)
      row[x / 8] ^= 0xff >> x % 8;
  }
  uint64_t black = 0;
  const unsigned char *row_end = row + (width + 7) / 8;
  for (uint64_t word; row_end - row >= 8; row += 8) {
    memcpy(&word, row, sizeof word);
    word = carry_colors(word, &black);
    memcpy(row, &word, sizeof word);
  }
  for (; row < row_end; row++)
    *row = (unsigned char)carry_colors(*row, &black);
}

#endif
