#include "codecs/samples/rows.h"

#include <stdlib.h>

#include "base/limits.h"
#include "base/simd.h"
#include "codecs/samples/bits.h"
#include "codecs/samples/kernels.h"
#include "codecs/samples/numbers.h"
#include "codecs/samples/ycbcr.h"

static bool is_subsampled(const dt_chunk *chunk) {
  return chunk->ycbcr.subsampling[0] && chunk->ycbcr.subsampling[0] * chunk->ycbcr.subsampling[1] > 1;
}

static bool splits(const dt_chunk *chunk) {
  return chunk->split_samples && chunk->samples > 1;
}

static dt_status check_conversions(const dt_chunk *chunk) {
  if (chunk->predictor > DT_PREDICT_FLOAT)
    return dt_fail(DT_UNSUPPORTED, "the predictor is unknown");
  if (chunk->predictor == DT_PREDICT_FLOAT && chunk->bits % 8)
    return dt_fail(DT_UNSUPPORTED, "the floating-point predictor cannot apply to %u-bit samples",
                   chunk->bits);
  if (!chunk->ycbcr.subsampling[0])
    return DT_OK;
  DT_TRY(dt_check_ycbcr(chunk));
  if (is_subsampled(chunk) && (chunk->predictor || chunk->samples != 3 || chunk->bits != 8))
    return dt_fail(DT_UNSUPPORTED, "subsampled YCbCr is supported only as three 8-bit samples, unpredicted");
  return DT_OK;
}

dt_status dt_plan_layout(const dt_chunk *chunk, dt_layout *layout) {
  dt_dtype dtype;
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  DT_TRY(check_conversions(chunk));
  uint64_t row_bits = (uint64_t)chunk->width * chunk->samples * chunk->bits;
  uint32_t block_height = 1;
  if (is_subsampled(chunk)) {
    uint32_t block_width = chunk->ycbcr.subsampling[0];
    block_height = chunk->ycbcr.subsampling[1];
    row_bits = dt_ceil_div(chunk->width, block_width) * (block_width * block_height + 2) * 8;
  } else if (!chunk->unpadded_rows) {
    row_bits = dt_ceil_div(row_bits, 8) * 8;
  }
  uint64_t plane_bits = row_bits * dt_ceil_div(chunk->height, block_height);
  uint64_t kept_bits = row_bits * dt_ceil_div(chunk->keep_height, block_height);
  uint64_t stored_bytes = dt_ceil_div(plane_bits * chunk->planes, 8);
  if (stored_bytes > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT, "a chunk is larger than the limit of %llu MiB", DT_MAX_CHUNK_BYTES / DT_MIB);
  *layout = (dt_layout){
      .element_bytes = dt_dtype_size(dtype),
      .row_bits = row_bits,
      .plane_bits = plane_bits,
      .stored_bytes = (size_t)stored_bytes,
      .needed_bytes = (size_t)dt_ceil_div(plane_bits * (chunk->planes - 1) + kept_bits, 8),
      .in_place = chunk->bits == dt_dtype_size(dtype) * 8 && chunk->keep_width == chunk->width &&
                  (chunk->planes == 1 || chunk->keep_height == chunk->height) && !splits(chunk) &&
                  !is_subsampled(chunk),
  };
  return DT_OK;
}

typedef struct row_reader {
  const dt_chunk *chunk;
  const dt_layout *layout;
  const uint8_t *stored;
  size_t count;     /* kept samples in a row */
  uint8_t *scratch; /* two stored rows, for the floating-point predictor */
  uint8_t *unsplit; /* one finished row */
  dt_ycbcr *to_rgb;
} row_reader;

/* Packed integers, 24-bit ones included, start at the top bit of a byte whatever the file's byte order. */
static void unpack_bits(const row_reader *reader, const uint8_t *from, unsigned skipped_bits, uint8_t *row) {
  unsigned bits = reader->chunk->bits, left = 8 - skipped_bits;
  size_t element_bytes = reader->layout->element_bytes, count = reader->count;
  if (bits == 1) {
    dt_unpack_single_bits(row, from, skipped_bits, count);
    return;
  }
  uint64_t pending = *from++;
  for (size_t i = 0; i < count; i++) {
    uint64_t value = 0;
    for (unsigned wanted = bits, part; wanted; wanted -= part) {
      part = DT_MIN(wanted, 32);
      for (; left < part; left += 8)
        pending = pending << 8 | *from++;
      left -= part;
      value = value << part | (pending >> left & ((1ULL << part) - 1));
    }
    dt_store_element(row + i * element_bytes, element_bytes, value);
  }
}

/* Gives the stored bit patterns as unsigned integers of the finished width. */
static void load_row(const row_reader *reader, const uint8_t *from, unsigned skipped_bits, bool big_endian,
                     uint8_t *row) {
  size_t bits = reader->chunk->bits, element_bytes = reader->layout->element_bytes;
  if (bits == element_bytes * 8) {
    if (big_endian && bits > 8)
      dt_swap_bytes(row, from, reader->count, element_bytes);
    else if (row != from)
      memcpy(row, from, reader->count * element_bytes);
  } else if (!big_endian && reader->chunk->kind == DT_FLOAT) {
    for (size_t i = 0; i < reader->count; i++)
      dt_store_element(row + i * 4, 4, dt_load_uint(from + i * (bits / 8), bits / 8, false));
  } else {
    unpack_bits(reader, from, skipped_bits, row);
  }
}

/* The row holds differences between bytes: every sample's top byte first, then every next byte, and so on. */
static void load_predicted_floats(const row_reader *reader, const uint8_t *from, uint8_t *row) {
  size_t row_bytes = (size_t)(reader->layout->row_bits / 8), width = reader->chunk->bits / 8;
  ptrdiff_t plane_bytes = (ptrdiff_t)(row_bytes / width);
  uint8_t *planes = memcpy(reader->scratch, from, row_bytes), *packed = planes + row_bytes;
  dt_accumulate(planes, row_bytes, 1, reader->chunk->samples);
  if (width == reader->layout->element_bytes) {
    dt_interleave_bytes(row, packed - plane_bytes, -plane_bytes, reader->count, width);
    return;
  }
  dt_interleave_bytes(packed, planes, plane_bytes, reader->count, width);
  load_row(reader, packed, 0, true, row);
}

/* Drops what the predictor carried past the stored bits, and gives the rest their meaning. */
static void widen_row(const row_reader *reader, uint8_t *row) {
  unsigned bits = reader->chunk->bits, kind = reader->chunk->kind;
  size_t element_bytes = reader->layout->element_bytes;
  if (bits == element_bytes * 8 || (kind == DT_UNSIGNED && !reader->chunk->predictor))
    return;
  for (size_t i = 0; i < reader->count; i++, row += element_bytes) {
    uint64_t value = dt_load_element(row, element_bytes) & ((1ULL << bits) - 1);
    if (kind == DT_SIGNED)
      value = dt_extend_sign(value, bits);
    else if (kind == DT_FLOAT)
      value = dt_widen_float((uint32_t)value, bits);
    dt_store_element(row, element_bytes, value);
  }
}

static void read_row(const row_reader *reader, uint32_t plane, uint32_t y, uint8_t *row) {
  const dt_chunk *chunk = reader->chunk;
  uint32_t block_height = is_subsampled(chunk) ? chunk->ycbcr.subsampling[1] : 1;
  uint64_t bit = plane * reader->layout->plane_bits + y / block_height * reader->layout->row_bits;
  const uint8_t *from = reader->stored + bit / 8;
  if (is_subsampled(chunk))
    dt_spread_ycbcr_blocks(chunk, from, y % block_height, row);
  else if (chunk->predictor == DT_PREDICT_FLOAT)
    load_predicted_floats(reader, from, row);
  else
    load_row(reader, from, bit % 8, chunk->big_endian, row);
  if (chunk->predictor == DT_PREDICT_HORIZONTAL)
    dt_accumulate(row, reader->count, reader->layout->element_bytes, chunk->samples);
  widen_row(reader, row);
  if (reader->to_rgb)
    dt_ycbcr_row_to_rgb(reader->to_rgb, chunk, row);
}

static void read_plane(const row_reader *reader, uint32_t plane, uint8_t *samples) {
  const dt_chunk *chunk = reader->chunk;
  size_t element_bytes = reader->layout->element_bytes, split_row_bytes = chunk->keep_width * element_bytes;
  for (uint32_t y = 0; y < chunk->keep_height; y++) {
    if (!splits(chunk)) {
      read_row(reader, plane, y, samples + y * reader->count * element_bytes);
      continue;
    }
    read_row(reader, plane, y, reader->unsplit);
    for (size_t sample = 0; sample < chunk->samples; sample++)
      dt_gather(samples + (sample * chunk->keep_height + y) * split_row_bytes,
                reader->unsplit + sample * element_bytes, chunk->samples * element_bytes, chunk->keep_width,
                element_bytes);
  }
}

dt_status dt_finish_rows(const dt_chunk *chunk, const dt_layout *layout, const uint8_t *stored,
                         uint8_t *samples) {
  row_reader reader = {.chunk = chunk,
                       .layout = layout,
                       .stored = stored,
                       .count = (size_t)chunk->keep_width * chunk->samples};
  size_t finished_row_bytes = reader.count * layout->element_bytes;
  size_t scratch_bytes = chunk->predictor == DT_PREDICT_FLOAT ? (size_t)(layout->row_bits / 4) : 0;
  reader.scratch = malloc(scratch_bytes + (splits(chunk) ? finished_row_bytes : 1));
  if (!reader.scratch)
    return dt_out_of_memory();
  reader.unsplit = reader.scratch + scratch_bytes;
  dt_ycbcr to_rgb;
  if (chunk->ycbcr.subsampling[0]) {
    dt_prepare_ycbcr(chunk, &to_rgb);
    reader.to_rgb = &to_rgb;
  }
  for (uint32_t plane = 0; plane < chunk->planes; plane++)
    read_plane(&reader, plane, samples + finished_row_bytes * chunk->keep_height * plane);
  free(reader.scratch);
  return DT_OK;
}
