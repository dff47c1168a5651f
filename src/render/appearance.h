/* How an image's values become colour, and what is shown when a view does not say. */
#ifndef DT_RENDER_APPEARANCE_H
#define DT_RENDER_APPEARANCE_H

#include "render/display.h"

typedef struct dt_window {
  double low, high;
} dt_window;

/* A display fitted to its image. The views point into the packed display. */
typedef struct dt_appearance {
  dt_dtype dtype;
  uint32_t samples, channel_count;
  dt_color_model model;
  dt_alpha alpha;
  uint32_t color_samples; /* of a pixel's samples, those that make its colour */
  uint32_t alpha_sample;  /* or channel, in a grey or palette image */
  uint32_t bits;
  double full_scale; /* the value of white, of full ink and of opaque */
  dt_bytes labels, palette, profile;
} dt_appearance;

/* Whatever the display claims and the image has no samples for is dropped. */
dt_status dt_fit_display(dt_bytes packed, dt_dtype dtype, uint32_t samples, uint32_t channel_count,
                         dt_appearance *appearance);

static inline bool dt_is_float(dt_dtype dtype) {
  return dtype == DT_FLOAT32 || dtype == DT_FLOAT64;
}

static inline bool dt_is_signed_integer(dt_dtype dtype) {
  return !dt_is_float(dtype) && dtype % 2;
}

enum { DT_WHITE = 0xffffff };

/* Whether a channel is the opacity of a grey or palette image. */
bool dt_has_alpha_channel(const dt_appearance *appearance);

/* The interleaved colours of a channel that is shown through a lookup table unless a view colours it, or
 * NULL. */
const uint8_t *dt_lookup_table(const dt_appearance *appearance, uint32_t channel);

/* The window that shows values as they are stored. */
dt_window dt_stored_window(const dt_appearance *appearance);

/* False if dt_stored_window is the automatic window whatever the values are. */
bool dt_needs_sampling(const dt_appearance *appearance);

/* The automatic window of a channel whose values mostly lie within `percentiles`. */
dt_window dt_automatic_window(const dt_appearance *appearance, dt_window percentiles);

typedef struct dt_channel_default {
  int32_t color; /* 0xrrggbb, or negative for none */
  int32_t shown;
} dt_channel_default;

/* Turns what the file says of each channel into what is used without a view. */
void dt_choose_defaults(const dt_appearance *appearance, dt_channel_default *channels);

#endif
