/* How an image asks to be shown: "omero" for channels, "image-label" for objects. */
#include "formats/zarr/ngff.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_word(const char *text, const char *word) {
  return strcasecmp(text, word) == 0;
}

/* RRGGBB, with or without "#" and a trailing alpha. */
static bool parse_color(const char *text, uint32_t *color) {
  text += *text == '#';
  size_t length = strspn(text, "0123456789abcdefABCDEF");
  if (text[length] || (length != 6 && length != 8))
    return false;
  *color = (uint32_t)(strtoul(text, NULL, 16) >> (length - 6) * 4);
  return true;
}

static bool parse_window(const cJSON *window, const char *low_name, const char *high_name, double bounds[2]) {
  return dt_json_number(dt_json_get(window, low_name), &bounds[0]) &&
         dt_json_number(dt_json_get(window, high_name), &bounds[1]) && isfinite(bounds[0]) &&
         isfinite(bounds[1]) && bounds[0] != bounds[1];
}

static void report_unapplied(dt_dataset *dataset, const cJSON *entry) {
  const char *family = dt_json_text(entry, "family", ""), *table = dt_json_text(entry, "lut", "");
  double coefficient = 1;
  (void)dt_json_number(dt_json_get(entry, "coefficient"), &coefficient);
  if (is_word(family, "logarithmic") || is_word(family, "exponential") ||
      (is_word(family, "polynomial") && coefficient != 1))
    dt_warn(dataset, "The %s curve that \"omero\" gives a channel was not applied", family);
  if (*table)
    dt_warn(dataset, "The lookup table \"%.40s\" that \"omero\" gives a channel was not applied", table);
}

static void apply_channel(dt_dataset *dataset, const cJSON *entry, dt_channel *channel) {
  const char *label = dt_ngff_name(&dataset->arena, dt_json_get(entry, "label"));
  const cJSON *window = dt_json_get(entry, "window");
  channel->name = label && *label ? label : NULL;
  channel->hidden = cJSON_IsFalse(dt_json_get(entry, "active"));
  channel->has_color = parse_color(dt_json_text(entry, "color", ""), &channel->color);
  channel->has_window = parse_window(window, "start", "end", channel->window) ||
                        parse_window(window, "min", "max", channel->window);
  channel->inverted =
      cJSON_IsTrue(dt_json_get(entry, "inverted")) || cJSON_IsTrue(dt_json_get(entry, "reverseIntensity"));
  report_unapplied(dataset, entry);
}

void dt_ngff_apply_omero(dt_dataset *dataset, const cJSON *attributes, dt_image *image) {
  const cJSON *omero = dt_ngff_get(attributes, "omero");
  const cJSON *channels = dt_json_get(omero, "channels"), *defaults = dt_json_get(omero, "rdefs");
  uint32_t count = 0;
  DT_JSON_EACH(entry, channels) {
    if (count < image->channel_count)
      apply_channel(dataset, entry, &image->channels[count]);
    count++;
  }
  if (count && count != image->channel_count)
    dt_warn(dataset, "\"omero\" describes %u channels and the image has %u; they were matched in order",
            count, image->channel_count);
  (void)dt_json_index(dt_json_get(defaults, "defaultZ"), UINT32_MAX, &image->default_z);
  (void)dt_json_index(dt_json_get(defaults, "defaultT"), UINT32_MAX, &image->default_t);
  const char *model = dt_json_text(defaults, "model", "");
  image->is_greyscale = is_word(model, "greyscale") || is_word(model, "grayscale");
}

void dt_zarr_color_samples(dt_image *image) {
  if (image->channel_count != 3 && image->channel_count != 4)
    return;
  for (uint32_t c = 0; c < image->channel_count; c++)
    image->channels[c] = (dt_channel){.has_color = c < 3,
                                      .color = 0xff0000U >> 8 * c,
                                      .hidden = c == 3,
                                      .has_window = image->dtype == DT_UINT8,
                                      .window = {0, UINT8_MAX}};
}

bool dt_ngff_label_color(const cJSON *entry, dt_json_integer *id, uint8_t rgba[4]) {
  const cJSON *parts = dt_json_get(entry, "rgba");
  uint32_t count = dt_json_length(parts);
  if (!dt_json_exact(dt_json_get(entry, "label-value"), id) || count < 3 || count > 4)
    return false;
  rgba[3] = UINT8_MAX;
  DT_JSON_EACH(part, parts) {
    uint32_t value;
    if (!dt_json_index(part, UINT8_MAX, &value))
      return false;
    *rgba++ = (uint8_t)value;
  }
  return true;
}

/* Of several entries for one ID, the last counts. `slots` maps the IDs so far to their entries. */
static dt_status collect_colors(dt_dataset *dataset, const cJSON *entries, dt_zarr_image *state,
                                dt_arena *scratch) {
  dt_map slots = {0};
  DT_JSON_EACH(entry, entries) {
    dt_json_integer id;
    dt_label_color color;
    if (!dt_ngff_label_color(entry, &id, color.rgba)) {
      if (dt_json_get(entry, "rgba"))
        dt_warn(dataset, "A label colour with an invalid label-value or rgba was ignored");
      continue;
    }
    color.id = id.bits;
    dt_label_color *slot = dt_map_get(&slots, &color.id, sizeof color.id);
    if (!slot)
      slot = &state->colors[state->color_count++];
    *slot = color;
    DT_TRY(dt_map_put(&slots, scratch, &color.id, sizeof color.id, slot));
  }
  return DT_OK;
}

static dt_status read_colors(dt_dataset *dataset, dt_zarr_image *state) {
  const cJSON *entries = dt_json_get(dt_ngff_get(state->attributes, "image-label"), "colors");
  state->color_count = 0;
  state->colors = dt_arena_alloc(&dataset->arena, dt_json_length(entries) + 1, sizeof *state->colors);
  dt_arena scratch = {0};
  dt_status status = state->colors ? collect_colors(dataset, entries, state, &scratch) : dt_out_of_memory();
  dt_arena_free(&scratch);
  if (status != DT_OK)
    state->colors = NULL;
  return status;
}

dt_status dt_zarr_display(dt_dataset *dataset, const dt_image *image, dt_display *display) {
  dt_zarr_image *state = image->state;
  if (image->is_labels && !state->colors)
    DT_TRY(read_colors(dataset, state));
  display->label_colors = state->colors;
  display->label_color_count = state->color_count;
  return DT_OK;
}
