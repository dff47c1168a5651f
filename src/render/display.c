#include "render/display.h"

#include <stdlib.h>
#include <string.h>

#include "render/packed.h"

enum { PROFILE_HEADER_BYTES = 128, TAG_ENTRY_BYTES = 12, MAX_PROFILE_TAGS = 100, CURVE_HEADER_BYTES = 12 };

static uint32_t load_word(const uint8_t *bytes) {
  return (uint32_t)dt_load_uint(bytes, 4, true);
}

/* Empty if the tag is absent or lies outside the profile. */
static dt_bytes find_tag(dt_bytes profile, const char *name) {
  uint32_t count = load_word(profile.data + PROFILE_HEADER_BYTES);
  size_t at = PROFILE_HEADER_BYTES + 4;
  for (uint32_t i = 0; i < DT_MIN(count, MAX_PROFILE_TAGS) && at + TAG_ENTRY_BYTES <= profile.size; i++) {
    uint64_t offset = load_word(profile.data + at + 4), size = load_word(profile.data + at + 8);
    if (memcmp(profile.data + at, name, 4) == 0 && offset + size <= profile.size)
      return (dt_bytes){profile.data + offset, (size_t)size};
    at += TAG_ENTRY_BYTES;
  }
  return (dt_bytes){profile.data, 0};
}

/* Both numbers have 16 fractional bits. */
static bool is_near(int64_t value, int64_t expected) {
  return llabs(value - expected) <= 40;
}

/* Whether a tag of this type holds these fixed-point numbers from `offset` on. */
static bool holds(dt_bytes tag, const char *type, size_t offset, const uint16_t *expected, size_t count) {
  bool same = tag.size >= offset + count * 4 && memcmp(tag.data, type, 4) == 0;
  for (size_t i = 0; same && i < count; i++)
    same = is_near(load_word(tag.data + offset + i * 4), expected[i]);
  return same;
}

static bool is_srgb_curve(dt_bytes tag) {
  enum { SRGB_FUNCTION = 3, GAMMA_2_4 = 157286, STEPS = 8 };
  static const uint16_t PARAMETERS[] = {62119, 3417, 5072, 2651};
  static const uint16_t LIGHT[STEPS + 1] = {0, 940, 3334, 7603, 14027, 22840, 34243, 48420, 65535};
  if (holds(tag, "para", CURVE_HEADER_BYTES + 4, PARAMETERS, DT_COUNT(PARAMETERS)))
    return tag.data[9] == SRGB_FUNCTION && is_near(load_word(tag.data + CURVE_HEADER_BYTES), GAMMA_2_4);
  uint64_t points = holds(tag, "curv", CURVE_HEADER_BYTES, NULL, 0) ? load_word(tag.data + 8) : 0;
  bool same = points > STEPS && CURVE_HEADER_BYTES + points * 2 <= tag.size;
  for (size_t step = 0; same && step <= STEPS; step++) {
    uint64_t position = (points - 1) * step, part = position % STEPS;
    const uint8_t *point = tag.data + CURVE_HEADER_BYTES + position / STEPS * 2;
    uint64_t sum =
        dt_load_uint(point, 2, true) * (STEPS - part) + (part ? dt_load_uint(point + 2, 2, true) : 0) * part;
    same = is_near((int64_t)(sum / STEPS), LIGHT[step]);
  }
  return same;
}

/* Goes by the primaries and the curves, since names are free text. */
static bool is_srgb(dt_bytes profile) {
  static const struct {
    char primary_tag[5], curve_tag[5];
    uint16_t xyz[3];
  } COLORS[] = {{"rXYZ", "rTRC", {28578, 14581, 912}},
                {"gXYZ", "gTRC", {25241, 46981, 6362}},
                {"bXYZ", "bTRC", {9376, 3972, 46799}}};
  bool same = !find_tag(profile, "A2B0").size && !find_tag(profile, "D2B0").size;
  for (size_t i = 0; same && i < DT_COUNT(COLORS); i++)
    same = holds(find_tag(profile, COLORS[i].primary_tag), "XYZ ", 8, COLORS[i].xyz, 3) &&
           is_srgb_curve(find_tag(profile, COLORS[i].curve_tag));
  return same;
}

/* Whether the profile describes this kind of image, and would change how it looks. */
static bool needs_profile(const dt_display *display) {
  enum { COLOR_SPACE_OFFSET = 16 };
  static const char SPACES[][5] = {[DT_MODEL_INTENSITY] = "GRAY",
                                   [DT_MODEL_MIN_IS_WHITE] = "GRAY",
                                   [DT_MODEL_PALETTE] = "RGB ",
                                   [DT_MODEL_RGB] = "RGB ",
                                   [DT_MODEL_CMYK] = "CMYK"};
  dt_bytes profile = display->icc_profile;
  return profile.size >= PROFILE_HEADER_BYTES + 4 && (size_t)display->model < DT_COUNT(SPACES) &&
         SPACES[display->model][0] &&
         memcmp(profile.data + COLOR_SPACE_OFFSET, SPACES[display->model], 4) == 0 && !is_srgb(profile);
}

const char *dt_display_module(const dt_display *display) {
  return needs_profile(display) ? "icc" : NULL;
}

static int compare_labels(const void *a, const void *b) {
  uint64_t first, second;
  memcpy(&first, a, sizeof first);
  memcpy(&second, b, sizeof second);
  return (first > second) - (first < second);
}

static dt_status pack_labels(const dt_display *display, dt_buffer *packed) {
  size_t start = packed->size;
  for (size_t i = 0; i < display->label_color_count; i++)
    DT_TRY(dt_buffer_append(packed, &display->label_colors[i], DT_LABEL_BYTES));
  qsort(packed->data + start, display->label_color_count, DT_LABEL_BYTES, compare_labels);
  return DT_OK;
}

static dt_status pack_palette(const uint16_t *palette, size_t entries, dt_buffer *packed) {
  for (size_t i = 0; i < entries * DT_COLOR_BYTES; i++) {
    uint8_t value = (uint8_t)(palette[i % DT_COLOR_BYTES * entries + i / DT_COLOR_BYTES] >> 8);
    DT_TRY(dt_buffer_append(packed, &value, 1));
  }
  return DT_OK;
}

static dt_status pack_tables(const dt_display *display, dt_buffer *packed) {
  for (size_t i = 0; i < (size_t)display->table_count * DT_TABLE_BYTES; i++) {
    size_t at = i % DT_COLOR_BYTES * DT_TABLE_ENTRIES + i % DT_TABLE_BYTES / DT_COLOR_BYTES;
    DT_TRY(dt_buffer_append(packed, display->tables[i / DT_TABLE_BYTES] + at, 1));
  }
  return DT_OK;
}

dt_status dt_pack_display(const dt_display *display, dt_buffer *packed) {
  uint32_t entries = display->palette && !display->table_count ? display->palette_entries : 0;
  dt_packed_display header = {.model = display->model,
                              .alpha = display->alpha,
                              .bits = display->bits,
                              .alpha_sample = display->alpha_sample,
                              .sample_count = display->sample_count,
                              .label_count = (uint32_t)display->label_color_count,
                              .palette_entries = entries + display->table_count * DT_TABLE_ENTRIES};
  DT_TRY(dt_buffer_append(packed, &header, sizeof header));
  DT_TRY(pack_labels(display, packed));
  DT_TRY(pack_palette(display->palette, entries, packed));
  DT_TRY(pack_tables(display, packed));
  return needs_profile(display)
             ? dt_buffer_append(packed, display->icc_profile.data, display->icc_profile.size)
             : DT_OK;
}
