/* LERC 2 as libtiff stores it. A blob's mask of valid pixels becomes NaN in floats and, where the blob is
 * one sample short of an 8-bit image, the alpha sample. Other invalid samples are 0. */
#include <Lerc_c_api.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "codecs/codecs.h"
#include "codecs/heavy/canvas.h"

/* What lerc_getBlobInfo gives, in its order. */
enum { VERSION, TYPE, DEPTH, COLUMNS, ROWS, BANDS, VALID_PIXELS, BLOB_BYTES, MASKS, INFO_COUNT };

static const char SIGNATURE[] = "Lerc2 ";

/* By LERC's number for the type. */
static const dt_dtype DTYPES[] = {DT_INT8,  DT_UINT8,  DT_INT16,   DT_UINT16,
                                  DT_INT32, DT_UINT32, DT_FLOAT32, DT_FLOAT64};

typedef struct blob {
  dt_bytes bytes;
  unsigned info[INFO_COUNT];
  bool mask_is_alpha;
  size_t pixel_count;
} blob;

static dt_status damaged(void) {
  return dt_fail(DT_CORRUPT, "damaged LERC data");
}

static dt_status read_header(const dt_chunk *chunk, blob *lerc) {
  unsigned *info = lerc->info;
  if (lerc->bytes.size < sizeof SIGNATURE || lerc->bytes.size > INT32_MAX ||
      memcmp(lerc->bytes.data, SIGNATURE, sizeof SIGNATURE - 1) != 0 ||
      lerc_getBlobInfo(lerc->bytes.data, (unsigned)lerc->bytes.size, info, NULL, INFO_COUNT, 0) != 0)
    return damaged();
  dt_dtype dtype;
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  if (info[TYPE] >= DT_COUNT(DTYPES) || DTYPES[info[TYPE]] != dtype)
    return dt_fail(DT_CORRUPT, "a LERC stream does not hold the image's sample type");
  /* Samples are either the blob's depth or, if each needs a mask of its own, its bands. */
  uint64_t samples = dt_mul(info[DEPTH], info[BANDS]);
  lerc->mask_is_alpha = dtype == DT_UINT8 && info[BANDS] == 1 && samples + 1 == chunk->samples;
  if (samples + lerc->mask_is_alpha != chunk->samples || DT_MIN(info[DEPTH], info[BANDS]) != 1)
    return dt_fail(DT_CORRUPT, "a LERC stream has %llu samples a pixel instead of %u",
                   (unsigned long long)samples, chunk->samples);
  return DT_OK;
}

static dt_status run_decoder(const blob *lerc, uint8_t *values, uint8_t *masks) {
  const unsigned *info = lerc->info;
  /* Where only some of a pixel's samples are invalid, they hold the writer's no-data value. */
  uint8_t *uses_no_data = calloc(info[BANDS], 1);
  double *no_data = calloc(info[BANDS], sizeof *no_data);
  dt_status status = DT_OK;
  if (!uses_no_data || !no_data)
    status = dt_out_of_memory();
  else if (lerc_decode_4D(lerc->bytes.data, (unsigned)lerc->bytes.size, masks ? (int)info[BANDS] : 0, masks,
                          (int)info[DEPTH], (int)info[COLUMNS], (int)info[ROWS], (int)info[BANDS], info[TYPE],
                          values, uses_no_data, no_data) != 0)
    status = damaged();
  free(uses_no_data);
  free(no_data);
  return status;
}

static void apply_masks(const blob *lerc, const uint8_t *values, const uint8_t *masks, dt_canvas *canvas) {
  static const float NAN32 = NAN;
  static const double NAN64 = NAN;
  const void *not_a_number = canvas->sample_bytes == sizeof NAN32 ? (const void *)&NAN32 : &NAN64;
  size_t band_bytes = (size_t)lerc->info[DEPTH] * canvas->sample_bytes;
  uint8_t *to = canvas->pixels;
  for (size_t pixel = 0; pixel < lerc->pixel_count; pixel++) {
    for (size_t band = 0; band < lerc->info[BANDS]; band++, to += band_bytes) {
      size_t position = band * lerc->pixel_count + pixel;
      memcpy(to, values + position * band_bytes, band_bytes);
      for (size_t i = 0; canvas->is_float && !masks[position] && i < band_bytes; i += canvas->sample_bytes)
        memcpy(to + i, not_a_number, canvas->sample_bytes);
    }
    if (lerc->mask_is_alpha)
      *to++ = masks[pixel] ? UINT8_MAX : 0;
  }
}

static dt_status decode_blob(const blob *lerc, dt_canvas *canvas) {
  if (!lerc->info[MASKS] && !lerc->mask_is_alpha && lerc->info[BANDS] == 1)
    return run_decoder(lerc, canvas->pixels, NULL);
  uint8_t *values = calloc(canvas->size, 1);
  uint8_t *masks = calloc(lerc->pixel_count, lerc->info[BANDS]);
  dt_status status = values && masks ? run_decoder(lerc, values, masks) : dt_out_of_memory();
  if (status == DT_OK)
    apply_masks(lerc, values, masks, canvas);
  free(values);
  free(masks);
  return status;
}

/* For a big-endian file, libtiff swaps the samples' bytes before LERC sees them. */
static void undo_byte_swap(dt_canvas *canvas) {
  size_t bytes = canvas->sample_bytes;
  for (size_t at = 0; at < canvas->size; at += bytes) {
    uint64_t value = dt_load_uint(canvas->pixels + at, bytes, true);
    memcpy(canvas->pixels + at, &value, bytes);
  }
}

dt_status dt_decode_lerc(dt_codec_call *call) {
  blob lerc = {.bytes = call->input};
  DT_TRY(read_header(call->chunk, &lerc));
  dt_canvas canvas = {.codec_name = "LERC",
                      .width = lerc.info[COLUMNS],
                      .height = lerc.info[ROWS],
                      .samples = call->chunk->samples,
                      .sample_bytes = (uint32_t)dt_dtype_size(DTYPES[lerc.info[TYPE]]),
                      .is_float = call->chunk->kind == DT_FLOAT};
  DT_TRY(dt_open_canvas(call, &canvas));
  lerc.pixel_count = (size_t)canvas.width * canvas.height;
  dt_status status = decode_blob(&lerc, &canvas);
  if (status == DT_OK && call->chunk->big_endian)
    undo_byte_swap(&canvas);
  return dt_close_canvas(call, &canvas, status);
}
