/* A dataset as its format fills it in. */
#ifndef DT_MODEL_DATASET_H
#define DT_MODEL_DATASET_H

#include "base/buffer.h"
#include "base/map.h"
#include "io/files.h"
#include "model/image.h"

typedef struct dt_listed_image {
  dt_image_ref ref;
  dt_role role;
} dt_listed_image;

typedef struct dt_well {
  uint32_t row, column; /* indices into the plate's names */
} dt_well;

typedef struct dt_plate {
  const char *name;
  const char **rows, **columns;
  dt_well *wells;
  uint32_t row_count, column_count, well_count;
} dt_plate;

/* Finds the format of the source, sets dataset->format, and opens it. */
typedef dt_status dt_opener(dt_dataset *dataset);

struct dt_dataset {
  dt_arena arena; /* lives as long as the dataset */
  dt_files *files;
  const char *format_name; /* preset from the format, which may change it while it opens */
  void *state;             /* the format's own; NULL at first */
  dt_plate *plates;
  uint32_t plate_count;
  /* From the caller, who has them from Viv's offsets.json: where each top-level IFD of the source lies. */
  const uint64_t *ifd_offsets;
  size_t ifd_offset_count;
  dt_map containers;         /* what their readers keep of files, by key */
  const char *needed_module; /* set if opening failed for want of another module's format */
  const char *likely_module; /* of the codec that the pixels seem to need, so that it can load meanwhile */

  /* The model's own. */
  dt_opener *open;
  const struct dt_format *format;
  struct dt_detection *detection; /* the opener's own */
  const char *source_key;
  bool is_open;
  dt_buffer listed;   /* dt_listed_image */
  dt_buffer warnings; /* const char * */
  dt_buffer cleanups;
  dt_map listed_by_id; /* dt_image_ref */
  dt_map images;       /* by id */
  void *host;          /* whatever the host keeps */
};

/* Lists an image; main ones are moved to the front once the dataset is open. Copies both strings.
 * The id means something to the format alone, and must be the same whenever these bytes are opened. */
dt_status dt_list_image(dt_dataset *dataset, const char *name, const char *id, dt_role role);

/* Tells the user what was wrong and how it was worked around. A repeated text is kept once. */
void dt_warn(dt_dataset *dataset, const char *format, ...) DT_PRINTF(2);

/* Runs `cleanup(object)` when the dataset closes, latest first and before the arena goes.
 * If this fails, it has run already. */
dt_status dt_on_close(dt_dataset *dataset, void (*cleanup)(void *), void *object);

#endif
