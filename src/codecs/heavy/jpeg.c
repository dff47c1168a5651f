/* JPEG through libjpeg-turbo, whose sample size is fixed when it is built: in wasm this file is compiled once
 * for 8 bits and once for 12. */
#include <setjmp.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/codecs.h"
#include "codecs/heavy/jpeg_header.h"
#include "codecs/heavy/jpeg_huffman.h"
#include "codecs/heavy/stream_size.h"

#include <jerror.h>

/* Encoders write about ten. Each scan costs a pass over the picture, however few bytes it has. */
enum { MAX_SCANS = 100 };

typedef struct jpeg_reader {
  struct jpeg_decompress_struct jpeg; /* first, so that libjpeg's callbacks can find the rest */
  struct jpeg_error_mgr errors;
  struct jpeg_source_mgr source;
  struct jpeg_progress_mgr progress;
  jmp_buf escape;
  dt_status status;
  bool has_ycbcr_and_alpha;
} jpeg_reader;

static _Noreturn void escape(j_common_ptr jpeg, dt_status status) {
  jpeg_reader *reader = (jpeg_reader *)jpeg;
  reader->status = status;
  longjmp(reader->escape, 1);
}

static void on_error(j_common_ptr jpeg) {
  int code = jpeg->err->msg_code;
  if (code == JERR_OUT_OF_MEMORY || code == JERR_NO_BACKING_STORE)
    escape(jpeg, dt_out_of_memory());
  char message[JMSG_LENGTH_MAX];
  jpeg->err->format_message(jpeg, message);
  bool lacking = code == JERR_FRACT_SAMPLE_NOTIMPL || code == JERR_ARITH_NOTIMPL ||
                 code == JERR_IMAGE_TOO_BIG || code == JERR_COMPONENT_COUNT;
  escape(jpeg, dt_fail(lacking ? DT_UNSUPPORTED : DT_CORRUPT, "cannot decode JPEG: %s", message));
}

/* After most warnings libjpeg carries on with made-up pixels. */
static void on_message(j_common_ptr jpeg, int level) {
  int code = jpeg->err->msg_code;
  bool in_header = ((j_decompress_ptr)jpeg)->input_scan_number == 0;
  bool harmless = level >= 0 || code == JWRN_JFIF_MAJOR || code == JWRN_ADOBE_XFORM ||
                  code == JWRN_NOT_SEQUENTIAL || (code == JWRN_EXTRANEOUS_DATA && in_header);
  if (!harmless)
    on_error(jpeg);
}

static void on_progress(j_common_ptr jpeg) {
  if (((j_decompress_ptr)jpeg)->input_scan_number > MAX_SCANS)
    escape(jpeg, dt_fail(DT_LIMIT, "the JPEG data has more than the limit of %d scans", MAX_SCANS));
}

static boolean on_end_of_input(j_decompress_ptr jpeg) {
  escape((j_common_ptr)jpeg, dt_fail(DT_CORRUPT, "the JPEG data is truncated"));
}

static void skip_input(j_decompress_ptr jpeg, long count) {
  size_t skipped = DT_MIN((size_t)DT_MAX(count, 0), jpeg->src->bytes_in_buffer);
  jpeg->src->next_input_byte += skipped;
  jpeg->src->bytes_in_buffer -= skipped;
}

static void do_nothing(j_decompress_ptr jpeg) {
  (void)jpeg;
}

static void set_input(j_decompress_ptr jpeg, dt_bytes input) {
  jpeg->src->next_input_byte = input.data;
  jpeg->src->bytes_in_buffer = input.size;
}

/* JPEGTables may lack its end marker, as long as it stops between two segments. */
static boolean on_end_of_tables(j_decompress_ptr jpeg) {
  static const uint8_t END_MARKER[] = {0xff, JPEG_EOI};
  if (jpeg->unread_marker)
    return on_end_of_input(jpeg);
  set_input(jpeg, (dt_bytes){END_MARKER, sizeof END_MARKER});
  return TRUE;
}

static void read_tables(j_decompress_ptr jpeg, dt_bytes tables) {
  set_input(jpeg, tables);
  jpeg->src->fill_input_buffer = on_end_of_tables;
  jpeg_read_header(jpeg, FALSE);
  jpeg_abort_decompress(jpeg);
  jpeg->src->fill_input_buffer = on_end_of_input;
}

static void create(jpeg_reader *reader) {
  j_decompress_ptr jpeg = &reader->jpeg;
  jpeg->err = jpeg_std_error(&reader->errors);
  reader->errors.error_exit = on_error;
  reader->errors.emit_message = on_message;
  jpeg_create_decompress(jpeg);
  /* A stream of several scans is held whole, at two bytes a sample. */
  jpeg->mem->max_memory_to_use = (long)(2 * DT_MAX_CHUNK_BYTES);
  reader->progress.progress_monitor = on_progress;
  jpeg->progress = &reader->progress;
  reader->source = (struct jpeg_source_mgr){.init_source = do_nothing,
                                            .fill_input_buffer = on_end_of_input,
                                            .skip_input_data = skip_input,
                                            .resync_to_restart = jpeg_resync_to_restart,
                                            .term_source = do_nothing};
  jpeg->src = &reader->source;
}

static dt_status check_bits(const dt_chunk *chunk, uint32_t bits) {
  if (chunk->kind == DT_FLOAT || chunk->bits > 16 || (chunk->bits > 8) != (bits > 8))
    return dt_fail(DT_CORRUPT, "the JPEG picture has %u-bit integers, where the file promises other samples",
                   bits);
  if (bits != BITS_IN_JSAMPLE)
    return dt_fail(DT_UNSUPPORTED, "%u-bit JPEG is not supported by the libjpeg in this build", bits);
  return DT_OK;
}

/* The header of a headless stream describes the whole level, or has no size at all past 65,535 pixels. */
static dt_status resize_header(j_decompress_ptr jpeg, const dt_chunk *chunk, size_t size_offset,
                               dt_bytes *header) {
  if (chunk->width > JPEG_MAX_DIMENSION || chunk->height > JPEG_MAX_DIMENSION)
    return dt_fail(DT_LIMIT, "a JPEG picture of %u x %u pixels is past the limit of %ld a side", chunk->width,
                   chunk->height, JPEG_MAX_DIMENSION);
  uint8_t *copy = jpeg->mem->alloc_large((j_common_ptr)jpeg, JPOOL_PERMANENT, header->size);
  memcpy(copy, header->data, header->size);
  const uint8_t size[] = {(uint8_t)(chunk->height >> 8), (uint8_t)chunk->height, (uint8_t)(chunk->width >> 8),
                          (uint8_t)chunk->width};
  memcpy(copy + size_offset, size, sizeof size);
  header->data = copy;
  return DT_OK;
}

/* Leaves the source at the entropy-coded data. */
static dt_status read_header(j_decompress_ptr jpeg, const dt_codec_call *call) {
  bool headless = call->step->jpeg.headless;
  dt_bytes header = headless ? call->extra : call->input;
  dt_jpeg_frame frame;
  DT_TRY(dt_find_jpeg_frame(header, &frame));
  DT_TRY(check_bits(call->chunk, frame.bits));
  if (headless) {
    DT_TRY(resize_header(jpeg, call->chunk, frame.size_offset, &header));
  } else if (call->extra.size >= 2 && call->extra.data[0] == 0xff) {
    /* Some writers reserve JPEGTables, leave it blank, and put the tables in every tile. */
    read_tables(jpeg, call->extra);
  }
  set_input(jpeg, header);
  jpeg_read_header(jpeg, TRUE);
  if (headless)
    set_input(jpeg, call->input);
  return dt_check_stream_size(call->chunk, "JPEG", jpeg->image_width, jpeg->image_height);
}

/* Whether the first three components are YCbCr. The stream's markers outrank the container, because some
 * writers tag everything RGB. Where the markers are silent, as in Aperio's RGB tiles, the container decides;
 * but nobody subsamples green and blue. */
static bool holds_ycbcr(j_decompress_ptr jpeg, uint32_t claim) {
  const jpeg_component_info *parts = jpeg->comp_info;
  bool subsampled =
      parts[1].h_samp_factor < parts[0].h_samp_factor || parts[1].v_samp_factor < parts[0].v_samp_factor;
  bool named_rgb =
      parts[0].component_id == 'R' && parts[1].component_id == 'G' && parts[2].component_id == 'B';
  bool marked_rgb = named_rgb || (jpeg->saw_Adobe_marker && jpeg->Adobe_transform == 0);
  bool marked_ycbcr = jpeg->saw_JFIF_marker || (jpeg->saw_Adobe_marker && jpeg->Adobe_transform != 0);
  if (marked_rgb && marked_ycbcr)
    return claim == DT_CLAIM_YCBCR || subsampled;
  if (marked_rgb)
    return claim == DT_CLAIM_YCBCR && subsampled && !named_rgb;
  return marked_ycbcr || claim == DT_CLAIM_YCBCR || (claim == DT_CLAIM_RGB && subsampled);
}

static dt_status choose_color(jpeg_reader *reader, const dt_codec_call *call) {
  j_decompress_ptr jpeg = &reader->jpeg;
  uint32_t components = (uint32_t)jpeg->num_components, claim = call->step->jpeg.color;
  J_COLOR_SPACE stored = JCS_UNKNOWN, wanted = JCS_UNKNOWN;
  if (components == 1 && call->chunk->samples == 3 && claim != DT_CLAIM_NONE) {
    stored = JCS_GRAYSCALE; /* optimisers store a colourless tile so */
    wanted = JCS_RGB;
  } else if (components != call->chunk->samples) {
    return dt_fail(DT_CORRUPT, "the JPEG picture has %u components, where %u are expected", components,
                   call->chunk->samples);
  } else if (components == 1) {
    stored = wanted = JCS_GRAYSCALE;
  } else if (components == 3) {
    bool converted_later = call->chunk->ycbcr.subsampling[0]; /* with the file's own coefficients */
    stored = !converted_later && holds_ycbcr(jpeg, claim) ? JCS_YCbCr : JCS_RGB;
    wanted = JCS_RGB;
  } else if (components == 4) {
    bool is_ycck = jpeg->saw_Adobe_marker && jpeg->Adobe_transform == 2;
    reader->has_ycbcr_and_alpha = !is_ycck && claim != DT_CLAIM_NONE && holds_ycbcr(jpeg, claim);
    stored = is_ycck || reader->has_ycbcr_and_alpha ? JCS_YCCK : JCS_CMYK;
    wanted = JCS_CMYK;
  }
  jpeg->jpeg_color_space = stored;
  jpeg->out_color_space = wanted;
  return DT_OK;
}

static dt_status check_every_component_scanned(j_decompress_ptr jpeg) {
  for (int i = 0; i < jpeg->num_components; i++)
    if (!jpeg->comp_info[i].quant_table)
      return dt_fail(DT_CORRUPT, "the JPEG data has no scan for component %d", i);
  return DT_OK;
}

static void read_rows(j_decompress_ptr jpeg, const dt_chunk *chunk, JSAMPLE *output) {
  size_t row_samples = (size_t)chunk->keep_width * chunk->samples;
  JSAMPARRAY wide_row = NULL;
  if (jpeg->output_width > chunk->keep_width)
    wide_row =
        jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE, jpeg->output_width * chunk->samples, 1);
  while (jpeg->output_scanline < chunk->keep_height) {
    JSAMPROW row = output + jpeg->output_scanline * row_samples;
    if (jpeg_read_scanlines(jpeg, wide_row ? wide_row : &row, 1) && wide_row)
      memcpy(row, *wide_row, row_samples * sizeof *row);
  }
}

/* libjpeg converts four components only as YCCK, which gives the complement of RGB. */
static void complement_colors(JSAMPLE *samples, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (i % 4 != 3)
      samples[i] = (JSAMPLE)(MAXJSAMPLE - samples[i]);
}

/* Kept out of the function that calls setjmp, where every call is slower in wasm. */
static __attribute__((noinline)) dt_status read_picture(jpeg_reader *reader, dt_codec_call *call) {
  j_decompress_ptr jpeg = &reader->jpeg;
  const dt_chunk *chunk = call->chunk;
  create(reader);
  DT_TRY(read_header(jpeg, call));
  DT_TRY(choose_color(reader, call));
  uint64_t count = (uint64_t)chunk->keep_width * chunk->keep_height * chunk->samples;
  if (count * sizeof(JSAMPLE) > call->capacity)
    return dt_fail(DT_CORRUPT, "the JPEG picture is larger than its chunk");

  jpeg->do_block_smoothing = FALSE;
  bool one_huffman_scan = !jpeg->arith_code && !jpeg_has_multiple_scans(jpeg);
  jpeg_start_decompress(jpeg);
  DT_TRY(check_every_component_scanned(jpeg));
  if (one_huffman_scan)
    dt_use_jpeg_huffman(jpeg, (dt_bytes){jpeg->src->next_input_byte, jpeg->src->bytes_in_buffer},
                        call->step->jpeg.headless);
  JSAMPLE *output = (JSAMPLE *)(void *)call->output;
  read_rows(jpeg, chunk, output);
  if (!one_huffman_scan && jpeg->output_scanline == jpeg->output_height)
    jpeg_finish_decompress(jpeg);
  if (reader->has_ycbcr_and_alpha)
    complement_colors(output, (size_t)count);
  call->size = (size_t)count * sizeof(JSAMPLE);
  return DT_OK;
}

static dt_status catch_errors(jpeg_reader *reader, dt_codec_call *call) {
  if (setjmp(reader->escape))
    return reader->status;
  return read_picture(reader, call);
}

dt_status dt_decode_jpeg(dt_codec_call *call) {
  jpeg_reader reader = {0};
  dt_status status = catch_errors(&reader, call);
  jpeg_destroy_decompress(&reader.jpeg);
  return status;
}

dt_status dt_decode_jpeg12(dt_codec_call *call) {
  return dt_decode_jpeg(call);
}
