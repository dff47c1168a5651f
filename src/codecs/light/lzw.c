/* TIFF's LZW.
 *
 * Every string of the table has already been written to the output, so an entry is just a place and a length,
 * and a code is one copy. Single bytes point into an alphabet, which spares the loop a branch that noisy data
 * would mispredict half of the time. */
#include "base/simd.h"
#include "codecs/codecs.h"

enum {
  CLEAR_CODE = 256,
  END_CODE = 257,
  FIRST_FREE_CODE = 258,
  MIN_CODE_BITS = 9,
  MAX_CODE_BITS = 12,
  CODES_PER_WORD = 4,
  /* Some writers clear the table late. libtiff allows them as much. */
  TABLE_ENTRIES = (1 << MAX_CODE_BITS) + 1024,
};

typedef struct entry {
  const uint8_t *start;
  uint32_t length;
} entry;

typedef struct decoder {
  dt_bytes input;
  uint64_t bit;   /* the position in the input */
  bool old_style; /* codes start at the low bit, and widen one code later */
  uint8_t *output, *output_end;
  uint32_t code_bits;
  /* Each code defines this entry as its own string plus one byte: the first of the string that follows. */
  uint32_t next;
  entry table[TABLE_ENTRIES];
  uint8_t alphabet[256 + DT_VECTOR_BYTES];
} decoder;

/* Reads three bytes. */
DT_INLINE uint32_t code_at(const uint8_t *bytes, uint32_t skipped_bits, uint32_t code_bits, bool old_style) {
  uint32_t first = bytes[0], second = bytes[1], third = bytes[2];
  uint32_t code = old_style ? (first | second << 8 | third << 16) >> skipped_bits
                            : (first << 16 | second << 8 | third) >> (24 - code_bits - skipped_bits);
  return code & ((1U << code_bits) - 1);
}

/* Reads a vector, which wasm reverses faster than it does a word. The first code comes out lowest in the old
 * style, and otherwise highest. */
DT_INLINE uint64_t word_at(const uint8_t *bytes, uint32_t skipped_bits, bool old_style) {
  dt_u8x16 vector = dt_load_vector(bytes);
  if (old_style)
    return ((dt_u64x2)vector)[0] >> skipped_bits;
  return ((dt_u64x2)DT_SHUFFLE(vector, vector, DT_REVERSED, DT_VECTOR_BYTES))[1] << skipped_bits;
}

/* The value of `next` at which codes widen, or the table is full. */
static uint32_t next_limit(const decoder *lzw) {
  return lzw->code_bits == MAX_CODE_BITS ? TABLE_ENTRIES : (1U << lzw->code_bits) + lzw->old_style;
}

/* Decodes while the codes are ordinary, their strings short, and both buffers far from their ends. */
DT_INLINE void decode_short_strings(decoder *lzw, bool old_style) {
  const uint8_t *input = lzw->input.data + lzw->bit / 8;
  size_t input_left = lzw->input.size - (size_t)(lzw->bit / 8);
  size_t room = (size_t)(lzw->output_end - lzw->output);
  size_t safe_codes = DT_MIN(input_left / (DT_VECTOR_BYTES / CODES_PER_WORD), room / DT_VECTOR_BYTES);
  entry *next = lzw->table + lzw->next, *stop = next + DT_MIN(safe_codes, next_limit(lzw) - lzw->next);
  uint32_t code_bits = lzw->code_bits, bit = lzw->bit % 8;
  uint8_t *output = lzw->output;
  for (; stop - next >= CODES_PER_WORD; bit += CODES_PER_WORD * code_bits) {
    uint64_t word = word_at(input + bit / 8, bit % 8, old_style);
#pragma GCC unroll 4
    for (int i = 0; i < CODES_PER_WORD; i++) {
      const entry *found = lzw->table + (old_style ? word % (1U << code_bits) : word >> (64 - code_bits));
      word = old_style ? word >> code_bits : word << code_bits;
      if (found + 1 >= next || found->length > DT_VECTOR_BYTES)
        goto stopped;
      entry string = *found;
      dt_store_vector(output, dt_load_vector(string.start));
      *next++ = (entry){output, string.length + 1};
      output += string.length;
    }
  }
stopped:;
  uint32_t decoded = (uint32_t)(next - lzw->table) - lzw->next;
  lzw->bit += (uint64_t)decoded * code_bits;
  lzw->next += decoded;
  lzw->output = output;
}

/* The end of the input reads as the end code, which some writers leave out. */
static uint32_t read_code(decoder *lzw) {
  if (lzw->bit + lzw->code_bits > (uint64_t)lzw->input.size * 8)
    return END_CODE;
  uint8_t bytes[3] = {0};
  for (size_t i = 0, at = (size_t)(lzw->bit / 8); i < sizeof bytes && at + i < lzw->input.size; i++)
    bytes[i] = lzw->input.data[at + i];
  uint32_t code = code_at(bytes, lzw->bit % 8, lzw->code_bits, lzw->old_style);
  lzw->bit += lzw->code_bits;
  return code;
}

static void write_string(decoder *lzw, entry string) {
  size_t length = DT_MIN(string.length, (size_t)(lzw->output_end - lzw->output));
  /* The last byte goes apart: in the newest entry, it is the first byte of this very copy. */
  memcpy(lzw->output, string.start, length - 1);
  lzw->output[length - 1] = string.start[length - 1];
  lzw->table[lzw->next++] = (entry){lzw->output, string.length + 1};
  lzw->output += length;
}

static dt_status decode_codes(decoder *lzw) {
  if (read_code(lzw) != CLEAR_CODE)
    return dt_fail(DT_CORRUPT, "the LZW data is damaged: it does not start with a clear code");
  for (;;) {
    if (lzw->old_style)
      decode_short_strings(lzw, true);
    else
      decode_short_strings(lzw, false);
    if (lzw->code_bits < MAX_CODE_BITS && lzw->next == next_limit(lzw))
      lzw->code_bits++;
    uint32_t code = read_code(lzw);
    if (code == END_CODE || lzw->output == lzw->output_end)
      return DT_OK;
    if (code == CLEAR_CODE) {
      lzw->code_bits = MIN_CODE_BITS;
      lzw->next = FIRST_FREE_CODE;
    } else if (code >= lzw->next || lzw->next == TABLE_ENTRIES) {
      return dt_fail(DT_CORRUPT, "the LZW data is damaged: a code is not in the table");
    } else {
      write_string(lzw, lzw->table[code]);
    }
  }
}

dt_status dt_decode_lzw(dt_codec_call *call) {
  decoder lzw; /* not zeroed, since the table is large and no entry is read before it is written */
  lzw.input = call->input;
  lzw.bit = 0;
  lzw.old_style = call->input.size >= 2 && call->input.data[0] == 0 && call->input.data[1] & 1;
  lzw.output = call->output;
  lzw.output_end = call->output + call->capacity;
  lzw.code_bits = MIN_CODE_BITS;
  lzw.next = FIRST_FREE_CODE;
  for (uint32_t i = 0; i < sizeof lzw.alphabet; i++) {
    lzw.alphabet[i] = (uint8_t)i;
    lzw.table[i] = (entry){&lzw.alphabet[i], i < CLEAR_CODE ? 1 : UINT32_MAX};
  }
  dt_status status = decode_codes(&lzw);
  call->size = (size_t)(lzw.output - call->output);
  return status;
}
