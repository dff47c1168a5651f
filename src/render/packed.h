/* The block that dt_pack_display writes: this header, the labels, the palette, then the ICC profile. */
#ifndef DT_RENDER_PACKED_H
#define DT_RENDER_PACKED_H

#include <stdint.h>

typedef struct dt_packed_display {
  uint32_t model, alpha, bits;
  uint32_t alpha_sample, sample_count;
  uint32_t label_count;     /* sorted by ID */
  uint32_t palette_entries; /* of DT_COLOR_BYTES each; for intensities, a lookup table after another */
} dt_packed_display;

enum {
  DT_COLOR_BYTES = 3,
  DT_LABEL_BYTES = 12, /* the ID, then red, green, blue and alpha */
};

#endif
