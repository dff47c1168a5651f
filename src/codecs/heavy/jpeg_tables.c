#include "codecs/heavy/jpeg_tables.h"

enum { AC_ENTRIES = 1 << DT_AC_LOOKUP_BITS };

static const dt_jpeg_symbol MISSING = {.step = DT_NOT_IN_LOOKUP};

static void number_codes(const JHUFF_TBL *source, bool is_dc, dt_jpeg_codes *codes) {
  *codes = (dt_jpeg_codes){.source = source, .is_dc = is_dc};
  for (uint32_t bits = 1, index = 0; bits <= DT_MAX_CODE_BITS; index += source->bits[bits++]) {
    uint32_t code = codes->limit[bits - 1] << 1;
    codes->index_offset[bits] = index - code;
    codes->limit[bits] = code + source->bits[bits];
  }
}

/* Lists the symbol that each value of `lookup_bits` bits starts with, if they reach past its code. */
static void list_symbols(const dt_jpeg_codes *codes, uint32_t lookup_bits, dt_jpeg_symbol *symbols) {
  uint32_t filled = 0;
  for (uint32_t bits = 1; bits < lookup_bits; bits++) {
    for (uint32_t start = 4 * codes->limit[bits - 1]; start < 2 * codes->limit[bits]; start++) {
      dt_jpeg_symbol symbol = dt_describe_jpeg_symbol(codes, start / 2, bits, start % 2);
      for (; filled < (start + 1) << (lookup_bits - bits - 1); filled++)
        symbols[filled] = symbol;
    }
  }
  for (; filled < 1U << lookup_bits; filled++)
    symbols[filled] = MISSING;
}

void dt_build_dc_table(const JHUFF_TBL *source, dt_dc_table *table) {
  number_codes(source, true, &table->codes);
  list_symbols(&table->codes, DT_DC_LOOKUP_BITS, table->lookup);
}

static void set_entry(dt_ac_table *table, uint32_t entry, dt_jpeg_symbol first, uint32_t first_code,
                      dt_jpeg_symbol second) {
  uint32_t bits = first.bits + second.bits;
  table->bits[entry] = (uint8_t)bits;
  table->entries[entry] =
      (dt_ac_entry){.first_bits = first.bits,
                    .step = (uint8_t)(second.step > DT_LONGEST_STEP ? second.step : first.step + second.step),
                    .bias = (uint16_t)(second.bias - (first_code << second.bits)),
                    .bits_after = (uint8_t)(64 - bits),
                    .first_step = first.bits ? first.step : 1,
                    .first_value = (uint16_t)(first_code + first.bias)};
}

void dt_build_ac_table(const JHUFF_TBL *source, dt_ac_table *table) {
  const dt_jpeg_codes *codes = &table->codes;
  dt_jpeg_symbol symbols[AC_ENTRIES];
  number_codes(source, false, &table->codes);
  list_symbols(codes, DT_AC_LOOKUP_BITS, symbols);
  table->shortest_missing = DT_AC_LOOKUP_BITS;
  for (uint32_t entry = 0; entry < AC_ENTRIES; entry++) {
    dt_jpeg_symbol first = symbols[entry];
    if (first.bits < DT_AC_LOOKUP_BITS && first.step <= DT_LONGEST_STEP) {
      uint32_t spare_bits = DT_AC_LOOKUP_BITS - first.bits, rest = entry % (1U << spare_bits);
      dt_jpeg_symbol second = symbols[rest << first.bits];
      bool second_is_told = rest / 2 < codes->limit[spare_bits - 1];
      if (second_is_told && first.bits + second.bits <= DT_MAX_ENTRY_BITS) {
        set_entry(table, entry, first, entry >> spare_bits, second);
        continue;
      }
    }
    if (first.bits > DT_MAX_ENTRY_BITS) {
      first = MISSING;
      table->shortest_missing = 1;
    }
    set_entry(table, entry, (dt_jpeg_symbol){0}, 0, first);
  }
}
