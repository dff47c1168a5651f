/* How the samples of a page become colour. */
#include "containers/tiff/internal.h"

enum { EXTRA_PREMULTIPLIED = 1, EXTRA_STRAIGHT = 2, MOST_PALETTE_BITS = 16 };

static dt_color_model color_model(const dt_page *page) {
  if (!dt_page_is_color(page))
    return page->photometric == PHOTOMETRIC_MIN_IS_WHITE ? DT_MODEL_MIN_IS_WHITE : DT_MODEL_INTENSITY;
  switch (page->photometric) {
  case PHOTOMETRIC_INKS:
    return DT_MODEL_CMYK;
  case PHOTOMETRIC_CIELAB:
    return DT_MODEL_CIELAB;
  case PHOTOMETRIC_ICCLAB:
    return DT_MODEL_ICCLAB;
  default:
    return DT_MODEL_RGB;
  }
}

static void set_alpha(const dt_page *page, uint64_t kind, uint32_t sample, dt_display *display) {
  display->alpha = kind == EXTRA_PREMULTIPLIED ? DT_ALPHA_PREMULTIPLIED : DT_ALPHA_STRAIGHT;
  display->alpha_sample = sample;
  display->sample_count = page->samples;
}

static dt_status read_alpha(const dt_page *page, dt_display *display) {
  uint32_t color_samples = !dt_page_is_color(page) ? 1 : display->model == DT_MODEL_CMYK ? 4 : 3;
  if (page->samples <= color_samples || page->samples > DT_MAX_CHANNELS)
    return DT_OK;
  uint64_t matteing = 0;
  DT_TRY(dt_tag_uint(page, TAG_MATTEING, 0, &matteing));
  /* The tag describes the last samples. Writers of RGBA leave it out. */
  uint32_t count = (uint32_t)DT_MIN(dt_tag_count(page, TAG_EXTRA_SAMPLES), page->samples - color_samples);
  if (!count && (matteing || (display->model == DT_MODEL_RGB && page->samples == 4)))
    set_alpha(page, matteing ? EXTRA_PREMULTIPLIED : EXTRA_STRAIGHT, color_samples, display);
  for (uint32_t i = 0; i < count; i++) {
    uint64_t kind = 0;
    DT_TRY(dt_tag_uint(page, TAG_EXTRA_SAMPLES, i, &kind));
    if (kind != EXTRA_PREMULTIPLIED && kind != EXTRA_STRAIGHT)
      continue;
    if (!display->alpha) {
      set_alpha(page, kind, page->samples - count + i, display);
    } else if (color_samples == 1) {
      /* Writers call every extra band alpha, but an image of many bands is a set of measurements. */
      display->alpha = DT_ALPHA_NONE;
      break;
    }
  }
  return DT_OK;
}

static dt_status load_palette(const dt_page *page, size_t value_count) {
  dt_bytes stored;
  size_t value_bytes = dt_type_bytes(dt_find_entry(page, TAG_COLOR_MAP)->type);
  DT_TRY(dt_tag_part(page, TAG_COLOR_MAP, 0, (uint64_t)value_count * value_bytes, &stored));
  uint16_t *palette = dt_arena_alloc(&page->tiff->dataset->arena, value_count, sizeof *palette);
  if (!palette)
    return dt_out_of_memory();
  uint32_t all_bits = 0;
  for (size_t i = 0; i < value_count; i++) {
    palette[i] =
        (uint16_t)dt_load_uint(stored.data + i * value_bytes, value_bytes, page->tiff->header.big_endian);
    all_bits |= palette[i];
  }
  /* Some writers store 8-bit colours. */
  for (size_t i = 0; i < value_count && all_bits <= UINT8_MAX; i++)
    palette[i] = (uint16_t)(palette[i] * 257);
  page->details->palette = palette;
  return DT_OK;
}

/* ImageJ gives a page of deep samples the colours that it spreads over the display range. They outrank
 * min-is-white, which it sets where they start with white. */
static bool has_lookup_table(const dt_page *page) {
  return page->samples == 1 && dt_tag_count(page, TAG_COLOR_MAP) == DT_TABLE_BYTES &&
         (page->photometric <= PHOTOMETRIC_MIN_IS_BLACK ? page->bits > 8
                                                        : page->sample_format == SAMPLE_FLOAT);
}

static dt_status read_palette(const dt_page *page, dt_display *display) {
  uint64_t entries = dt_tag_count(page, TAG_COLOR_MAP) / 3;
  bool is_table = has_lookup_table(page);
  if (!entries || entries > 1U << MOST_PALETTE_BITS || (page->sample_format == SAMPLE_FLOAT && !is_table))
    return dt_fail(DT_CORRUPT, "the ColorMap is missing or does not suit the samples");
  if (!page->details->palette)
    DT_TRY(load_palette(page, (size_t)entries * 3));
  display->model = is_table ? DT_MODEL_INTENSITY : DT_MODEL_PALETTE;
  display->palette = page->details->palette;
  display->palette_entries = (uint32_t)entries;
  return DT_OK;
}

dt_status dt_page_display(const dt_page *page, dt_display *display) {
  *display =
      (dt_display){.model = color_model(page), .bits = page->sample_format == SAMPLE_FLOAT ? 0 : page->bits};
  dt_tag_foresee(page, TAG_ICC_PROFILE);
  if (page->photometric > PHOTOMETRIC_ICCLAB ||
      (page->photometric == PHOTOMETRIC_INKS && !dt_page_is_color(page)))
    dt_warn(page->tiff->dataset,
            "The colour model (Photometric %u) is not known, so samples are shown as channels",
            page->photometric);
  if (page->photometric == PHOTOMETRIC_PALETTE || has_lookup_table(page))
    DT_TRY(dt_tag_forgive(page, read_palette(page, display)));
  DT_TRY(dt_tag_forgive(page, read_alpha(page, display)));
  dt_bytes profile;
  dt_status status = dt_tag_bytes(page, TAG_ICC_PROFILE, &profile);
  if (status == DT_OK)
    display->icc_profile = profile;
  return dt_tag_forgive(page, status);
}
