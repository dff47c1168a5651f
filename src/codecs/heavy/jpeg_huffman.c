#include "codecs/heavy/jpeg_huffman.h"

#include <string.h>

#include <jerror.h>
#include <jpegint.h>
#ifdef __wasm_simd128__
#include <wasm_simd128.h>
#endif

enum {
  LOOKUP_BITS = 11,
  MAX_CODE_BITS = 16,
  /* A coefficient takes at most 31 bits, and each read takes in 8 bytes. */
  MAX_MCU_BYTES = D_MAX_BLOCKS_IN_MCU * DCTSIZE2 * 4 + 8,
  QUEUE_BYTES = 16384,
  /* libjpeg overlooks this many bytes after the last block, so encoders get away with writing them. */
  MAX_SPARE_BYTES = 7,
  RESTART_MARKER = 0xd0,
};

/* A symbol is a code and the value bits after it, summed up in 32 bits:
 *   bits 0-7    the length of both together
 *   bits 8-15   the step to its coefficient in zigzag order, or one of the two values below
 *   bits 16-31  what to add to its bits, read as one number, to get the coefficient modulo 2^16
 * The last depends only on the code and the first value bit, so one lookup also serves long values. */
enum { END_OF_BLOCK = 64, NOT_IN_LOOKUP = 128 };

typedef struct huffman_table {
  uint32_t lookup[1 << LOOKUP_BITS];
  const JHUFF_TBL *source;
  bool is_dc;
  /* By length: the first code that is too large for it, and what turns a code into an index of huffval. */
  uint32_t code_limit[MAX_CODE_BITS + 1], index_offset[MAX_CODE_BITS + 1];
} huffman_table;

/* The bits of one restart interval, without stuffing. They are queued from the top of `bytes` downwards, so
 * that a little-endian load puts the earliest bit highest: wasm has no instruction that swaps bytes. */
typedef struct bit_queue {
  const uint8_t *next, *end; /* what is not yet queued */
  bool drained;              /* `next` is at a marker, or at the end */
  uint32_t size_bytes, position_bits;
  uint8_t bytes[MAX_MCU_BYTES + QUEUE_BYTES]; /* a damaged MCU reads on into the spare part */
} bit_queue;

typedef struct huffman_decoder {
  struct jpeg_entropy_decoder base;
  const huffman_table *dc_tables[D_MAX_BLOCKS_IN_MCU], *ac_tables[D_MAX_BLOCKS_IN_MCU];
  uint32_t last_dc[MAX_COMPS_IN_SCAN];
  uint32_t mcus_left, mcus_to_restart;
  int restart_number; /* of the next marker; -1 accepts any */
  bool excerpt;
  bit_queue queue;
} huffman_decoder;

static const uint8_t ZIGZAG[DCTSIZE2] = {0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,
                                         12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13, 6,  7,  14, 21, 28,
                                         35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51,
                                         58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63};

static uint32_t describe_symbol(const huffman_table *table, uint32_t code, uint32_t code_bits,
                                bool positive) {
  uint32_t meaning = table->source->huffval[(code + table->index_offset[code_bits]) & 0xff];
  uint32_t value_bits = meaning & 15, zeros = meaning >> 4;
  uint32_t step = table->is_dc || value_bits || zeros == 15 ? zeros + 1 : END_OF_BLOCK;
  uint32_t bias = 0U - (code << value_bits) - (positive ? 0 : (1U << value_bits) - 1);
  return bias << 16 | step << 8 | (code_bits + value_bits);
}

static void fill(uint32_t *entries, uint32_t count, uint32_t symbol) {
  for (uint32_t i = 0; i < count; i++)
    entries[i] = symbol;
}

/* jpeg_start_decompress has checked that the source exists and that its codes fit their lengths. */
static void build_table(huffman_table *table) {
  uint32_t code = 0, index = 0, filled = 0;
  for (uint32_t bits = 1; bits <= MAX_CODE_BITS; bits++) {
    table->index_offset[bits] = index - code;
    table->code_limit[bits] = code + table->source->bits[bits];
    for (; bits < LOOKUP_BITS && code < table->code_limit[bits]; code++) {
      uint32_t half = 1U << (LOOKUP_BITS - 1 - bits);
      fill(table->lookup + filled, half, describe_symbol(table, code, bits, false));
      fill(table->lookup + filled + half, half, describe_symbol(table, code, bits, true));
      filled += 2 * half;
    }
    index += table->source->bits[bits];
    code = table->code_limit[bits] << 1;
  }
  fill(table->lookup + filled, (1U << LOOKUP_BITS) - filled, NOT_IN_LOOKUP << 8);
}

static const huffman_table *get_table(j_decompress_ptr jpeg, huffman_table **built, bool is_dc, int number) {
  if (!built[number]) {
    huffman_table *table = jpeg->mem->alloc_large((j_common_ptr)jpeg, JPOOL_IMAGE, sizeof *table);
    table->source = is_dc ? jpeg->dc_huff_tbl_ptrs[number] : jpeg->ac_huff_tbl_ptrs[number];
    table->is_dc = is_dc;
    build_table(table);
    built[number] = table;
  }
  return built[number];
}

static uint32_t find_long_symbol(j_decompress_ptr jpeg, const huffman_table *table, uint64_t window) {
  for (uint32_t bits = LOOKUP_BITS; bits <= MAX_CODE_BITS; bits++) {
    uint32_t code = (uint32_t)(window >> (64 - bits));
    if (code < table->code_limit[bits])
      return describe_symbol(table, code, bits, window >> (63 - bits) & 1);
  }
  ERREXIT(jpeg, JWRN_HUFF_BAD_CODE);
  return 0;
}

enum { RUN_BYTES = 16 };

/* Copies RUN_BYTES bytes, reversed, to just below `top`, and says how many come before the first 0xFF. */
static inline uint32_t queue_run(const uint8_t *run, uint8_t *top) {
#ifdef __wasm_simd128__
  v128_t bytes = wasm_v128_load(run);
  wasm_v128_store(top - RUN_BYTES,
                  wasm_i8x16_shuffle(bytes, bytes, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
  uint32_t found = (uint32_t)wasm_i8x16_bitmask(wasm_i8x16_eq(bytes, wasm_i8x16_splat(-1)));
  return (uint32_t)__builtin_ctz(found | 1U << RUN_BYTES);
#else
  uint32_t count = 0;
  for (; count < RUN_BYTES && run[count] != 0xff; count++)
    *--top = run[count];
  return count;
#endif
}

static const uint8_t *skip_fill_bytes(const uint8_t *next, const uint8_t *end) {
  while (next < end && *next == 0xff)
    next++;
  return next;
}

/* Drops the whole bytes that have been read, and queues as many more as fit. */
static void top_up(bit_queue *queue) {
  uint8_t *top = queue->bytes + sizeof queue->bytes;
  uint32_t size = queue->size_bytes - queue->position_bits / 8;
  memmove(top - size, top - queue->size_bytes, size);
  queue->position_bits %= 8;
  const uint8_t *next = queue->next, *end = queue->end;
  while (size + RUN_BYTES <= QUEUE_BYTES) {
    if (end - next >= RUN_BYTES) {
      uint32_t plain = queue_run(next, top - size);
      next += plain;
      size += plain;
      if (plain == RUN_BYTES)
        continue;
    }
    const uint8_t *after = skip_fill_bytes(next, end);
    if (after == end || (after != next && *after != 0)) {
      queue->drained = true;
      break;
    }
    *(top - ++size) = *next;
    next = after + 1;
  }
  queue->next = next;
  queue->size_bytes = size;
}

/* The code of the marker at which the queue drained; 0 if the data just ended. */
static int marker_ahead(const bit_queue *queue) {
  const uint8_t *code = skip_fill_bytes(queue->next, queue->end);
  return code < queue->end ? *code : 0;
}

static bool is_restart(int marker) {
  return (marker & ~7) == RESTART_MARKER;
}

static void start_interval(j_decompress_ptr jpeg, huffman_decoder *decoder) {
  decoder->queue.size_bytes = decoder->queue.position_bits = 0;
  decoder->queue.drained = false;
  memset(decoder->last_dc, 0, sizeof decoder->last_dc);
  decoder->mcus_to_restart = jpeg->restart_interval ? jpeg->restart_interval : UINT32_MAX;
  top_up(&decoder->queue);
}

static void restart(j_decompress_ptr jpeg, huffman_decoder *decoder) {
  bit_queue *queue = &decoder->queue;
  int marker = marker_ahead(queue);
  if (!is_restart(marker))
    ERREXIT(jpeg, JWRN_HIT_MARKER);
  if (decoder->restart_number >= 0 && marker != RESTART_MARKER + decoder->restart_number)
    ERREXIT2(jpeg, JWRN_MUST_RESYNC, marker, decoder->restart_number);
  decoder->restart_number = (marker + 1) & 7;
  queue->next = skip_fill_bytes(queue->next, queue->end) + 1;
  start_interval(jpeg, decoder);
}

/* Damage rarely makes an invalid code. It shows as blocks that end before or after their data does. */
static void check_interval_end(j_decompress_ptr jpeg, huffman_decoder *decoder) {
  bit_queue *queue = &decoder->queue;
  queue->position_bits += 7;
  size_t spare_bytes = 0;
  bool only_zeros = true;
  do {
    top_up(queue);
    for (uint32_t i = 1; i <= queue->size_bytes; i++)
      only_zeros &= queue->bytes[sizeof queue->bytes - i] == 0;
    spare_bytes += queue->size_bytes;
    queue->position_bits = queue->size_bytes * 8;
  } while (!queue->drained);
  int marker = marker_ahead(queue);
  bool padded = only_zeros && marker; /* without a marker, zeros are a part of the file that was lost */
  bool goes_on = decoder->excerpt && !is_restart(marker);
  if (spare_bytes > MAX_SPARE_BYTES && !padded && !goes_on)
    ERREXIT2(jpeg, JWRN_EXTRANEOUS_DATA, (int)spare_bytes, marker);
}

/* At least 57 bits from `position_bits` on, the first of them highest. */
static inline uint64_t peek(const uint8_t *first_word, uint32_t position_bits) {
  uint64_t word;
  memcpy(&word, first_word - position_bits / 8, sizeof word);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  word = __builtin_bswap64(word);
#endif
  return word << position_bits % 8;
}

static inline uint32_t value_of(uint32_t symbol, uint64_t window) {
  return (uint32_t)(window >> ((0U - symbol) & 63)) + (symbol >> 16);
}

static inline uint32_t look_up(const huffman_table *table, uint64_t window) {
  return table->lookup[window >> (64 - LOOKUP_BITS)];
}

/* Returns the position after the block. Each lookup uses the previous window, shifted, so that it need not
 * wait for the next one to load. */
static inline uint32_t decode_block(j_decompress_ptr jpeg, huffman_decoder *decoder, int block_number,
                                    JCOEF *block, uint32_t position) {
  const uint8_t *first_word = decoder->queue.bytes + sizeof decoder->queue.bytes - 8;
  const huffman_table *dc = decoder->dc_tables[block_number], *ac = decoder->ac_tables[block_number];
  uint64_t window = peek(first_word, position);
  uint32_t symbol = look_up(dc, window);
  if (symbol == NOT_IN_LOOKUP << 8)
    symbol = find_long_symbol(jpeg, dc, window);
  uint32_t *last_dc = &decoder->last_dc[jpeg->MCU_membership[block_number]];
  *last_dc += value_of(symbol, window);
  block[0] = (JCOEF)*last_dc;
  position += symbol & 0xff;

  uint32_t index = 0;
  do {
    symbol = look_up(ac, window << (symbol & 63));
    window = peek(first_word, position);
    position += symbol & 0xff;
    index += symbol >> 8 & 0xff;
    if (__builtin_expect(index >= DCTSIZE2, 0)) {
      if (symbol == NOT_IN_LOOKUP << 8) {
        symbol = find_long_symbol(jpeg, ac, window);
        position += symbol & 0xff;
        index += (symbol >> 8 & 0xff) - NOT_IN_LOOKUP;
      }
      if (symbol & END_OF_BLOCK << 8)
        break;
      if (index >= DCTSIZE2) {
        ERREXIT(jpeg, JWRN_HUFF_BAD_CODE);
        break;
      }
    }
    block[ZIGZAG[index]] = (JCOEF)value_of(symbol, window);
  } while (index < DCTSIZE2 - 1);
  return position;
}

static boolean decode_mcu(j_decompress_ptr jpeg, JBLOCKROW *blocks) {
  huffman_decoder *decoder = (huffman_decoder *)jpeg->entropy;
  bit_queue *queue = &decoder->queue;
  if (decoder->mcus_to_restart == 0)
    restart(jpeg, decoder);
  if (!queue->drained && queue->size_bytes - queue->position_bits / 8 < MAX_MCU_BYTES)
    top_up(queue);

  uint32_t position = queue->position_bits;
  for (int i = 0; i < jpeg->blocks_in_MCU; i++)
    position = decode_block(jpeg, decoder, i, *blocks[i], position);
  if (position > queue->size_bytes * 8)
    ERREXIT(jpeg, JWRN_HIT_MARKER);
  queue->position_bits = position;

  decoder->mcus_left--;
  decoder->mcus_to_restart--;
  if (decoder->mcus_left == 0 || decoder->mcus_to_restart == 0)
    check_interval_end(jpeg, decoder);
  return TRUE;
}

void dt_use_jpeg_huffman(j_decompress_ptr jpeg, dt_bytes scan, bool excerpt) {
  huffman_decoder *decoder = jpeg->mem->alloc_large((j_common_ptr)jpeg, JPOOL_IMAGE, sizeof *decoder);
  memset(decoder, 0, sizeof *decoder);
  decoder->base = *jpeg->entropy;
  decoder->base.decode_mcu = decode_mcu;
  jpeg->entropy = &decoder->base;

  huffman_table *dc_built[NUM_HUFF_TBLS] = {0}, *ac_built[NUM_HUFF_TBLS] = {0};
  for (int i = 0; i < jpeg->blocks_in_MCU; i++) {
    const jpeg_component_info *component = jpeg->cur_comp_info[jpeg->MCU_membership[i]];
    decoder->dc_tables[i] = get_table(jpeg, dc_built, true, component->dc_tbl_no);
    decoder->ac_tables[i] = get_table(jpeg, ac_built, false, component->ac_tbl_no);
  }
  decoder->mcus_left = jpeg->MCUs_per_row * jpeg->MCU_rows_in_scan;
  decoder->restart_number = excerpt ? -1 : 0;
  decoder->excerpt = excerpt;
  decoder->queue.next = scan.data;
  decoder->queue.end = scan.data + scan.size;
  start_interval(jpeg, decoder);
  if (excerpt && decoder->queue.size_bytes == 0)
    restart(jpeg, decoder); /* it was cut before the marker, not after it */
}
