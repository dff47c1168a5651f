#include "codecs/heavy/jpeg_huffman.h"

#include <string.h>

#include <jerror.h>
#include <jpegint.h>
#ifdef __wasm_simd128__
#include <wasm_simd128.h>
#endif

#include "base/simd.h"
#include "codecs/heavy/jpeg_tables.h"

enum {
  /* A coefficient takes at most 31 bits, and each read takes in 8 bytes. */
  MAX_MCU_BYTES = D_MAX_BLOCKS_IN_MCU * DCTSIZE2 * 4 + 8,
  QUEUE_BYTES = 16384,
  /* libjpeg overlooks this many bytes after the last block, so encoders get away with writing them. */
  MAX_SPARE_BYTES = 7,
  RESTART_MARKER = 0xd0,
};

/* The bits of one restart interval, without stuffing. They are queued from the top of `bytes` downwards, so
 * that a little-endian load puts the earliest bit highest: wasm has no instruction that swaps bytes. */
typedef struct bit_queue {
  const uint8_t *next, *end; /* what is not yet queued */
  bool drained;              /* `next` is at a marker, or at the end */
  uint32_t size_bytes, position_bits;
  uint8_t bytes[MAX_MCU_BYTES + QUEUE_BYTES]; /* a damaged MCU reads on into the spare part */
} bit_queue;

/* What one block of an MCU is decoded with. */
typedef struct block_plan {
  const dt_dc_table *dc;
  const dt_ac_table *ac;
  uint32_t *last_dc;
} block_plan;

typedef struct huffman_decoder {
  struct jpeg_entropy_decoder base;
  block_plan plans[D_MAX_BLOCKS_IN_MCU];
  uint32_t last_dc[MAX_COMPS_IN_SCAN];
  uint32_t mcus_left, mcus_to_restart;
  int restart_number; /* of the next marker; -1 accepts any */
  bool excerpt;
  bit_queue queue;
} huffman_decoder;

/* Where in a block, in bytes, each coefficient lies. The padding is for steps that lead out of the block. */
static const uint8_t ZIGZAG[DCTSIZE2 + DT_NOT_IN_LOOKUP] = {
    0,  2,  16, 32,  18,  4,   6,   20, 34, 48, 64, 50, 36,  22,  8,   10,  24, 38,  52,  66, 80, 96,
    82, 68, 54, 40,  26,  12,  14,  28, 42, 56, 70, 84, 98,  112, 114, 100, 86, 72,  58,  44, 30, 46,
    60, 74, 88, 102, 116, 118, 104, 90, 76, 62, 78, 92, 106, 120, 122, 108, 94, 110, 124, 126};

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
  return word << position_bits % 8;
}

/* The first `bits` bits of the window, as a number. */
static inline uint32_t leading(uint64_t window, uint64_t bits) {
  return (uint32_t)(window >> (64 - bits));
}

static inline void put(JCOEF *block, const uint8_t *place, uint32_t value) {
  *(JCOEF *)(void *)((uint8_t *)block + *place) = (JCOEF)value;
}

/* A position that no queue reaches. */
static const uint32_t BAD_CODE = UINT32_MAX;

/* Returns the position after the block, or BAD_CODE. It calls nothing, which keeps its state in
 * registers. `ahead` need only start with the DT_AC_LOOKUP_BITS bits at `position`: looking those up need not
 * wait for the next window to load. */
DT_INLINE uint32_t decode_ac(const dt_ac_table *table, const uint8_t *first_word, uint32_t position,
                             uint64_t ahead, JCOEF *block) {
  const uint8_t *place = ZIGZAG, *const last = ZIGZAG + DCTSIZE2 - 1;
  for (;;) {
    uint64_t window = peek(first_word, position), bits;
    const dt_ac_entry *entry;
#pragma GCC unroll 2
    for (int lookup = 0; lookup < DT_AC_LOOKUPS_PER_WINDOW; lookup++) {
      bits = table->bits[leading(ahead, DT_AC_LOOKUP_BITS)];
      entry = &table->entries[leading(ahead, DT_AC_LOOKUP_BITS)];
      const uint8_t *second = place + entry->step;
      put(block, place + entry->first_step, entry->first_value);
      if (second >= last)
        goto not_plain;
      put(block, second, (uint32_t)(window >> entry->bits_after) + entry->bias);
      place = second;
      position += (uint32_t)bits;
      ahead = window <<= bits;
    }
    continue;

  not_plain:;
    const uint8_t *first = place + entry->first_step;
    if (__builtin_expect(first >= last, 0) && entry->first_bits)
      return first == last ? position + entry->first_bits : BAD_CODE;
    if (__builtin_expect(entry->step == DT_END_OF_BLOCK, 1))
      return position + (uint32_t)bits;
    dt_jpeg_symbol symbol = {(uint8_t)bits, entry->step, entry->bias};
    window = peek(first_word, position);
    if (symbol.step == DT_NOT_IN_LOOKUP)
      symbol = dt_find_jpeg_symbol(&table->codes, window, table->shortest_missing);
    position += symbol.bits;
    if (symbol.step == DT_END_OF_BLOCK)
      return position;
    if (symbol.step > last - place)
      return BAD_CODE;
    place += symbol.step;
    put(block, place, leading(window, symbol.bits) + symbol.bias);
    if (place == last)
      return position;
    ahead = window << symbol.bits;
  }
}

DT_INLINE uint32_t decode_block(const block_plan *plan, const uint8_t *first_word, uint32_t position,
                                JCOEF *block) {
  uint64_t window = peek(first_word, position);
  dt_jpeg_symbol symbol = plan->dc->lookup[leading(window, DT_DC_LOOKUP_BITS)];
  if (__builtin_expect(symbol.step == DT_NOT_IN_LOOKUP, 0)) {
    symbol = dt_find_jpeg_symbol(&plan->dc->codes, window, DT_DC_LOOKUP_BITS);
    if (symbol.step == DT_NOT_IN_LOOKUP)
      return BAD_CODE;
  }
  uint32_t dc = *plan->last_dc += leading(window, symbol.bits) + symbol.bias;
  position = decode_ac(plan->ac, first_word, position + symbol.bits, window << symbol.bits, block);
  block[0] = (JCOEF)dc;
  return position;
}

static uint32_t decode_blocks(const huffman_decoder *decoder, JBLOCKROW *blocks, int count) {
  const uint8_t *first_word = decoder->queue.bytes + sizeof decoder->queue.bytes - 8;
  uint32_t position = decoder->queue.position_bits;
  for (int i = 0; i < count && position != BAD_CODE; i++)
    position = decode_block(&decoder->plans[i], first_word, position, *blocks[i]);
  return position;
}

static boolean decode_mcu(j_decompress_ptr jpeg, JBLOCKROW *blocks) {
  huffman_decoder *decoder = (huffman_decoder *)jpeg->entropy;
  bit_queue *queue = &decoder->queue;
  if (decoder->mcus_to_restart == 0)
    restart(jpeg, decoder);
  if (!queue->drained && queue->size_bytes - queue->position_bits / 8 < MAX_MCU_BYTES)
    top_up(queue);

  uint32_t position = decode_blocks(decoder, blocks, jpeg->blocks_in_MCU);
  if (position == BAD_CODE)
    ERREXIT(jpeg, JWRN_HUFF_BAD_CODE);
  if (position > queue->size_bytes * 8)
    ERREXIT(jpeg, JWRN_HIT_MARKER);
  queue->position_bits = position;

  decoder->mcus_left--;
  decoder->mcus_to_restart--;
  if (decoder->mcus_left == 0 || decoder->mcus_to_restart == 0)
    check_interval_end(jpeg, decoder);
  return TRUE;
}

static void *allocate(j_decompress_ptr jpeg, size_t size) {
  return jpeg->mem->alloc_large((j_common_ptr)jpeg, JPOOL_IMAGE, size);
}

static void plan_blocks(j_decompress_ptr jpeg, huffman_decoder *decoder) {
  dt_dc_table *dc_tables[NUM_HUFF_TBLS] = {0};
  dt_ac_table *ac_tables[NUM_HUFF_TBLS] = {0};
  for (int i = 0; i < jpeg->blocks_in_MCU; i++) {
    int component = jpeg->MCU_membership[i];
    int dc = jpeg->cur_comp_info[component]->dc_tbl_no, ac = jpeg->cur_comp_info[component]->ac_tbl_no;
    if (!dc_tables[dc]) {
      dc_tables[dc] = allocate(jpeg, sizeof(dt_dc_table));
      dt_build_dc_table(jpeg->dc_huff_tbl_ptrs[dc], dc_tables[dc]);
    }
    if (!ac_tables[ac]) {
      ac_tables[ac] = allocate(jpeg, sizeof(dt_ac_table));
      dt_build_ac_table(jpeg->ac_huff_tbl_ptrs[ac], ac_tables[ac]);
    }
    decoder->plans[i] = (block_plan){dc_tables[dc], ac_tables[ac], &decoder->last_dc[component]};
  }
}

void dt_use_jpeg_huffman(j_decompress_ptr jpeg, dt_bytes scan, bool excerpt) {
  huffman_decoder *decoder = allocate(jpeg, sizeof *decoder);
  memset(decoder, 0, sizeof *decoder);
  decoder->base = *jpeg->entropy;
  decoder->base.decode_mcu = decode_mcu;
  jpeg->entropy = &decoder->base;

  plan_blocks(jpeg, decoder);
  decoder->mcus_left = jpeg->MCUs_per_row * jpeg->MCU_rows_in_scan;
  decoder->restart_number = excerpt ? -1 : 0;
  decoder->excerpt = excerpt;
  decoder->queue.next = scan.data;
  decoder->queue.end = scan.data + scan.size;
  start_interval(jpeg, decoder);
  if (excerpt && decoder->queue.size_bytes == 0)
    restart(jpeg, decoder); /* it was cut before the marker, not after it */
}
