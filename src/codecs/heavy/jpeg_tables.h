/* JPEG's Huffman tables, in the form in which jpeg_huffman.c looks codes up. */
#ifndef DT_CODECS_HEAVY_JPEG_TABLES_H
#define DT_CODECS_HEAVY_JPEG_TABLES_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h> /* jpeglib.h needs FILE */

#include <jpeglib.h>

#include "base/simd.h"

enum {
  DT_MAX_CODE_BITS = 16,
  DT_DC_LOOKUP_BITS = 8,
  DT_AC_LOOKUP_BITS = 10,
  /* A window has 57 bits or more: enough for this many entries of an AC table, and the lookup after them. */
  DT_AC_LOOKUPS_PER_WINDOW = 2,
  DT_MAX_ENTRY_BITS = (57 - DT_AC_LOOKUP_BITS) / DT_AC_LOOKUPS_PER_WINDOW,
};

/* Steps in zigzag order: the longest real one, and two marks that lead out of any block. */
enum { DT_LONGEST_STEP = 16, DT_END_OF_BLOCK = 64, DT_NOT_IN_LOOKUP = 128 };

/* A code and the value bits after it. */
typedef struct dt_jpeg_symbol {
  uint8_t bits; /* of both together */
  uint8_t step; /* to its coefficient */
  /* Added to all its bits, read as one number, this gives the coefficient modulo 2^16. It depends only on the
   * code and the first value bit, so one lookup also serves long values. */
  uint16_t bias;
} dt_jpeg_symbol;

typedef struct dt_jpeg_codes {
  const JHUFF_TBL *source;
  bool is_dc;
  /* By length: the first code that is too large for it, and what turns a code into an index of huffval. */
  uint32_t limit[DT_MAX_CODE_BITS + 1], index_offset[DT_MAX_CODE_BITS + 1];
} dt_jpeg_codes;

typedef struct dt_dc_table {
  dt_jpeg_symbol lookup[1 << DT_DC_LOOKUP_BITS];
  dt_jpeg_codes codes;
} dt_dc_table;

/* An entry holds two symbols if the lookup's bits take in all of the first and tell the second. Otherwise its
 * first is a stand-in of no bits, which writes a zero to the next coefficient. */
typedef struct dt_ac_entry {
  uint8_t first_bits, first_step;
  uint16_t first_value;
  /* These count from the start of the first symbol to the end of the second. */
  uint8_t bits_after; /* in a window of 64 */
  uint8_t step;
  uint16_t bias;
} dt_ac_entry;

typedef struct dt_ac_table {
  uint8_t bits[1 << DT_AC_LOOKUP_BITS]; /* of each entry; apart, since the next lookup waits for them */
  dt_ac_entry entries[1 << DT_AC_LOOKUP_BITS];
  uint32_t shortest_missing; /* no code of fewer bits is marked DT_NOT_IN_LOOKUP */
  dt_jpeg_codes codes;
} dt_ac_table;

/* `source` must outlive the table, and its codes must fit their lengths, as jpeg_start_decompress checks. */
void dt_build_dc_table(const JHUFF_TBL *source, dt_dc_table *table);
void dt_build_ac_table(const JHUFF_TBL *source, dt_ac_table *table);

DT_INLINE dt_jpeg_symbol dt_describe_jpeg_symbol(const dt_jpeg_codes *codes, uint32_t code,
                                                 uint32_t code_bits, bool positive) {
  uint32_t meaning = codes->source->huffval[(code + codes->index_offset[code_bits]) & 0xff];
  uint32_t value_bits = meaning & 15, zeros = meaning >> 4;
  uint32_t step = codes->is_dc || value_bits || zeros == 15 ? zeros + 1 : DT_END_OF_BLOCK;
  uint32_t bias = 0U - (code << value_bits) - (positive ? 0 : (1U << value_bits) - 1);
  return (dt_jpeg_symbol){(uint8_t)(code_bits + value_bits), (uint8_t)step, (uint16_t)bias};
}

/* The symbol at the top of `window`, whose code is known to have `code_bits` or more. If it is no code at
 * all, its step is DT_NOT_IN_LOOKUP. */
DT_INLINE dt_jpeg_symbol dt_find_jpeg_symbol(const dt_jpeg_codes *codes, uint64_t window,
                                             uint32_t code_bits) {
#pragma GCC unroll 1
  for (; code_bits <= DT_MAX_CODE_BITS; code_bits++) {
    uint32_t code = (uint32_t)(window >> (64 - code_bits));
    if (code < codes->limit[code_bits])
      return dt_describe_jpeg_symbol(codes, code, code_bits, window >> (63 - code_bits) & 1);
  }
  return (dt_jpeg_symbol){.step = DT_NOT_IN_LOOKUP};
}

#endif
