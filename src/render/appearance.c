#include "render/appearance.h"

#include <stdlib.h>
#include <string.h>

#include "render/packed.h"

/* Added together, more channels than this wash out to white: only a few are then shown. */
enum { MAX_SHOWN_CHANNELS = 8, FEW_CHANNELS = 4 };

static uint32_t color_samples_of(dt_color_model model) {
  if (model == DT_MODEL_CMYK)
    return 4;
  return model >= DT_MODEL_RGB ? 3 : 1;
}

/* Without the one that is alpha. */
static uint32_t value_channel_count(const dt_appearance *appearance) {
  return appearance->channel_count - dt_has_alpha_channel(appearance);
}

static bool is_single_grey(const dt_appearance *appearance) {
  return value_channel_count(appearance) == 1;
}

static void drop_what_does_not_fit(dt_appearance *appearance, uint32_t sample_count) {
  if (appearance->samples < color_samples_of(appearance->model) ||
      (appearance->model == DT_MODEL_PALETTE && !appearance->palette.size)) {
    appearance->model = DT_MODEL_INTENSITY;
    appearance->profile.size = appearance->palette.size = 0;
  }
  appearance->color_samples = color_samples_of(appearance->model);
  bool is_picture = appearance->color_samples > 1;
  bool has_room = appearance->alpha_sample >= appearance->color_samples &&
                  appearance->alpha_sample < sample_count &&
                  (is_picture ? appearance->samples == sample_count
                              : appearance->samples == 1 && appearance->channel_count == sample_count);
  if (!has_room || appearance->model == DT_MODEL_LABELS)
    appearance->alpha = DT_ALPHA_NONE;
  /* A grey profile describes a photograph, and not a set of measurements. */
  if (!is_picture && (!is_single_grey(appearance) || dt_is_float(appearance->dtype)))
    appearance->profile.size = 0;
}

dt_status dt_fit_display(dt_bytes packed, dt_dtype dtype, uint32_t samples, uint32_t channel_count,
                         dt_appearance *appearance) {
  dt_packed_display header = {0};
  if (packed.size >= sizeof header)
    memcpy(&header, packed.data, sizeof header);
  uint64_t labels_end = sizeof header + (uint64_t)header.label_count * DT_LABEL_BYTES;
  uint64_t palette_end = labels_end + (uint64_t)header.palette_entries * DT_COLOR_BYTES;
  if (palette_end > packed.size || header.model > DT_MODEL_ICCLAB || header.alpha > DT_ALPHA_PREMULTIPLIED ||
      (uint32_t)dtype > DT_FLOAT64 || !samples)
    return dt_fail(DT_CORRUPT, "the description of the image's colours is impossible");
  uint32_t dtype_bits = (uint32_t)dt_dtype_size(dtype) * 8;
  uint32_t bits = header.bits ? DT_MIN(header.bits, dtype_bits) : dtype_bits;
  uint64_t greatest = UINT64_MAX >> (64 - bits) >> dt_is_signed_integer(dtype);
  *appearance = (dt_appearance){
      .dtype = dtype,
      .samples = samples,
      .channel_count = channel_count,
      .model = (dt_color_model)header.model,
      .alpha = (dt_alpha)header.alpha,
      .alpha_sample = header.alpha_sample,
      .bits = bits,
      .full_scale = dt_is_float(dtype) ? 1 : (double)DT_MAX(greatest, 1),
      .labels = {packed.data + sizeof header, (size_t)labels_end - sizeof header},
      .palette = {packed.data + labels_end, (size_t)(palette_end - labels_end)},
      .profile = {packed.data + palette_end, packed.size - (size_t)palette_end},
  };
  drop_what_does_not_fit(appearance, header.sample_count);
  return DT_OK;
}

bool dt_has_alpha_channel(const dt_appearance *appearance) {
  return appearance->alpha && appearance->color_samples == 1;
}

static const uint8_t *stated_table(const dt_appearance *appearance, uint32_t channel) {
  bool is_stated =
      appearance->model == DT_MODEL_INTENSITY && channel < appearance->palette.size / DT_TABLE_BYTES;
  return is_stated ? appearance->palette.data + (size_t)channel * DT_TABLE_BYTES : NULL;
}

static const uint8_t *last_color(const uint8_t *table) {
  return table + DT_TABLE_BYTES - DT_COLOR_BYTES;
}

/* A table that rises evenly from black, give or take rounding, is no more than a colour. */
const uint8_t *dt_lookup_table(const dt_appearance *appearance, uint32_t channel) {
  const uint8_t *table = stated_table(appearance, channel);
  for (int i = 0; table && i < DT_TABLE_BYTES; i++)
    if (abs(table[i] - last_color(table)[i % DT_COLOR_BYTES] * (i / DT_COLOR_BYTES) / UINT8_MAX) > 2)
      return table;
  return NULL;
}

dt_window dt_stored_window(const dt_appearance *appearance) {
  size_t entries = appearance->palette.size / DT_COLOR_BYTES;
  return (dt_window){0, appearance->model == DT_MODEL_PALETTE ? (double)entries - 1 : appearance->full_scale};
}

bool dt_needs_sampling(const dt_appearance *appearance) {
  bool has_bytes = appearance->dtype == DT_UINT8;
  if (appearance->model == DT_MODEL_PALETTE) /* ImageJ spreads 256 colours over deeper data */
    return !has_bytes &&
           (dt_is_float(appearance->dtype) || dt_stored_window(appearance).high < appearance->full_scale);
  if (appearance->profile.size || appearance->model == DT_MODEL_LABELS || appearance->model > DT_MODEL_RGB)
    return false;
  if (appearance->model == DT_MODEL_RGB || is_single_grey(appearance) || appearance->bits < 8)
    return !has_bytes;
  return true;
}

dt_window dt_automatic_window(const dt_appearance *appearance, dt_window percentiles) {
  if (!dt_needs_sampling(appearance))
    return dt_stored_window(appearance);
  bool is_photograph = appearance->model == DT_MODEL_RGB || appearance->model == DT_MODEL_MIN_IS_WHITE ||
                       (dt_has_alpha_channel(appearance) && is_single_grey(appearance));
  if (!is_photograph || percentiles.low < -percentiles.high / 4)
    return percentiles;
  /* Black stays at 0, which keeps the hues. White moves only for data on another scale, as 12 bits in 16. */
  bool fits_scale =
      percentiles.high > appearance->full_scale / 4 && percentiles.high <= appearance->full_scale;
  return (dt_window){0, fits_scale ? appearance->full_scale : percentiles.high};
}

static bool is_alpha(const dt_appearance *appearance, uint32_t channel) {
  return dt_has_alpha_channel(appearance) && channel == appearance->alpha_sample;
}

static int32_t automatic_color(const dt_appearance *appearance, uint32_t channel) {
  static const int32_t PAIR[] = {0x00ff00, 0xff00ff}, TRIO[] = {0xff0000, 0x00ff00, 0x0000ff};
  static const int32_t MANY[] = {0x0000ff, 0x00ff00, 0xff0000, 0xff00ff,
                                 0xffff00, 0x00ffff, 0xff8000, 0x8000ff};
  const uint8_t *table = stated_table(appearance, channel);
  int32_t stated = table ? (int32_t)dt_load_uint(last_color(table), DT_COLOR_BYTES, true) : 0;
  if (stated)
    return stated;
  uint32_t count = value_channel_count(appearance);
  if (count == 1 || is_alpha(appearance, channel))
    return DT_WHITE;
  channel -= dt_has_alpha_channel(appearance) && channel > appearance->alpha_sample;
  if (count <= DT_COUNT(TRIO))
    return count == DT_COUNT(PAIR) ? PAIR[channel] : TRIO[channel];
  return MANY[channel % DT_COUNT(MANY)];
}

/* How many of the channels that are switched on may be shown. */
static uint32_t shown_limit(const dt_appearance *appearance, uint32_t switched_on) {
  bool can_be_added = appearance->model == DT_MODEL_INTENSITY || appearance->model == DT_MODEL_PALETTE;
  if (!can_be_added)
    return 1;
  bool file_chose = switched_on && switched_on < value_channel_count(appearance);
  if (file_chose)
    return 2 * MAX_SHOWN_CHANNELS;
  return value_channel_count(appearance) <= MAX_SHOWN_CHANNELS ? MAX_SHOWN_CHANNELS : FEW_CHANNELS;
}

void dt_choose_defaults(const dt_appearance *appearance, dt_channel_default *channels) {
  uint32_t switched_on = 0, shown = 0;
  for (uint32_t i = 0; i < appearance->channel_count; i++)
    switched_on += channels[i].shown && !is_alpha(appearance, i);
  uint32_t limit = shown_limit(appearance, switched_on);
  for (uint32_t i = 0; i < appearance->channel_count; i++) {
    dt_channel_default *channel = &channels[i];
    channel->shown = (channel->shown || !switched_on) && shown < limit && !is_alpha(appearance, i);
    shown += (uint32_t)channel->shown;
    /* The values may carry their own colours. */
    if (appearance->model > DT_MODEL_MIN_IS_WHITE || dt_lookup_table(appearance, i))
      channel->color = -1;
    else if (channel->color < 0)
      channel->color = automatic_color(appearance, i);
  }
}
