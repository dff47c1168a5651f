/* An image as every format describes it. All that it points to lives in the dataset's arena. */
#ifndef DT_MODEL_IMAGE_H
#define DT_MODEL_IMAGE_H

#include "base/bytes.h"
#include "deeptile.h"

typedef struct dt_level {
  uint32_t width, height, size_z;
  /* The unit of storage. The model derives the viewer's tile grid from it. */
  uint32_t chunk_width, chunk_height;
  bool made_for_viewing; /* TIFF tiles: the grid stays as stored unless it is huge */
  /* Level-0 pixels per pixel. Leave 0 and the model derives it from the sizes, preferring whole factors. */
  double downsample_x, downsample_y;
  double downsample_z;              /* level-0 planes per plane; likewise */
  uint32_t tile_width, tile_height; /* set by the model */
  uint8_t fill[8];                  /* the sample that absent chunks read as, in the machine's byte order */
} dt_level;

typedef struct dt_channel {
  const char *name; /* NULL: the model numbers it */
  bool has_color, has_window;
  bool hidden;    /* the file says that it starts switched off */
  bool inverted;  /* low values are bright, whether the window is the file's or automatic */
  uint32_t color; /* 0xrrggbb */
  double window[2];
} dt_channel;

/* An OME Modulo axis: it varies fastest within the stored axis `along`. */
typedef struct dt_modulo {
  char along;                            /* 'z', 'c' or 't' */
  const char *type, *description, *unit; /* the last two may be NULL */
  uint32_t size;
  const char **labels; /* `size` of them */
} dt_modulo;

/* Along one axis of level 0, coordinate = index * scale + translation. Places labels on their picture. */
typedef struct dt_coordinates {
  double scale; /* 0 where the file does not say */
  double translation;
  double unit_um; /* 0 if unknown */
} dt_coordinates;

/* A name for users, and the id by which its format opens the image. */
typedef struct dt_image_ref {
  const char *name, *id;
} dt_image_ref;

typedef struct dt_image {
  const char *id;   /* set by the model */
  const char *name; /* preset for a listed image */
  dt_dtype dtype;
  uint32_t samples;
  uint32_t size_t_axis;
  uint32_t level_count, channel_count, modulo_count, label_count;
  dt_level *levels; /* largest first */
  dt_channel *channels;
  dt_modulo *modulos;
  dt_image_ref *labels; /* segmentations */

  double pixel_size_um[3];       /* x, y, z; 0 where unknown */
  double origin_um[2];           /* x, y of the top-left pixel, where the file places it (NGFF translation) */
  double magnification;          /* the objective's nominal power; 0 if unknown */
  dt_coordinates coordinates[3]; /* x, y, z */
  uint32_t default_z, default_t;
  uint32_t orientation; /* TIFF's 1 to 8; 0 means 1 */
  bool is_labels;       /* the values are object IDs, never to be interpolated */
  bool is_greyscale;    /* one channel is shown at first, and in white whatever its colour */

  void *state; /* the format's own */
} dt_image;

#endif
