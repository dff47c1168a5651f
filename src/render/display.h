/* What a format knows about turning an image's stored values into colour. Start from {0}. */
#ifndef DT_RENDER_DISPLAY_H
#define DT_RENDER_DISPLAY_H

#include "base/buffer.h"

typedef enum dt_color_model {
  DT_MODEL_INTENSITY, /* one sample a channel, 0 is dark */
  DT_MODEL_MIN_IS_WHITE,
  DT_MODEL_PALETTE,
  DT_MODEL_LABELS, /* object IDs; 0 is transparent */
  DT_MODEL_RGB,
  DT_MODEL_CMYK,
  DT_MODEL_CIELAB, /* a* and b* are signed, whatever the dtype says */
  DT_MODEL_ICCLAB, /* a* and b* are offset by half the range */
} dt_color_model;

typedef enum dt_alpha { DT_ALPHA_NONE, DT_ALPHA_STRAIGHT, DT_ALPHA_PREMULTIPLIED } dt_alpha;

/* A lookup table is 256 reds, then as many greens and blues, which are spread over a channel's window. */
enum { DT_TABLE_ENTRIES = 256, DT_TABLE_BYTES = 3 * DT_TABLE_ENTRIES, DT_MAX_TABLES = 64 };

typedef struct dt_label_color {
  uint64_t id; /* a signed ID as its two's complement */
  uint8_t rgba[4];
} dt_label_color;

/* The views need to last only until the call returns to the host. */
typedef struct dt_display {
  dt_color_model model;
  dt_alpha alpha;
  /* Which of how many samples is alpha. Those of a grey or palette image are its channels. */
  uint32_t alpha_sample, sample_count;
  uint32_t bits;            /* stored bits a sample, such as 1 or 12; 0 means all of the dtype's */
  const uint16_t *palette;  /* all reds, then all greens, then all blues, from 0 to 65535 */
  uint32_t palette_entries; /* of each */
  /* With DT_MODEL_INTENSITY, the first channels' lookup tables. A palette of 256 colours is one too. */
  const uint8_t *tables[DT_MAX_TABLES];
  uint32_t table_count;
  dt_bytes icc_profile;
  const dt_label_color *label_colors; /* in any order; other IDs get automatic colours */
  size_t label_color_count;
} dt_display;

/* Appends the display as one block without pointers, which the host hands to the renderer. */
dt_status dt_pack_display(const dt_display *display, dt_buffer *packed);

/* The wasm module that rendering needs besides the usual one, or NULL. */
const char *dt_display_module(const dt_display *display);

#endif
