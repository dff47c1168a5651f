/* From the samples of some channels to what a person should see. */
#ifndef DT_RENDER_RENDER_H
#define DT_RENDER_RENDER_H

#include "render/transform.h"

/* One channel of a view. */
typedef struct dt_layer {
  const uint8_t *samples;
  const uint8_t *absent; /* NULL, or a byte for each pixel, which is set where the file stores nothing */
  dt_window window;
  double gamma;
  uint32_t color;       /* 0xrrggbb */
  const char *colormap; /* NULL, or the name of what replaces the colour */
  const uint8_t *table; /* NULL, or the dt_lookup_table that does so where there is no colormap */
} dt_layer;

typedef struct dt_scene {
  const dt_appearance *appearance;
  const dt_transform *transform; /* NULL leaves any profile unapplied */
  const uint8_t
      *alpha_channel; /* NULL, or the samples of the alpha channel, which then apply to all layers */
  const dt_layer *layers;
  size_t layer_count, pixel_count;
} dt_scene;

/* Writes four bytes for each pixel, with straight alpha. A pixel is as opaque as its most opaque layer. */
dt_status dt_render(const dt_scene *scene, uint8_t *rgba);

#endif
