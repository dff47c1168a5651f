/* OME-NGFF: what the attributes of Zarr groups say about images, collections and plates. */
#ifndef DT_FORMATS_ZARR_NGFF_H
#define DT_FORMATS_ZARR_NGFF_H

#include "formats/ome/companion.h"
#include "formats/zarr/array.h"

/* An image's id is its kind, a number, a colon and a path: "m0:A/1/0". */
typedef enum dt_zarr_kind {
  DT_ZARR_ARRAY = 'a',
  DT_ZARR_MULTISCALE = 'm', /* the number says which of the group's */
  DT_ZARR_LABELS = 'l',
  DT_ZARR_SERIES = 's',     /* the number says which Image of the OME-XML */
  DT_ZARR_FIRST_FIELD = 'w' /* the path is the well's */
} dt_zarr_kind;

typedef struct dt_zarr_id {
  dt_zarr_kind kind;
  uint32_t number;
  const char *path; /* as the file spelled it: not yet checked */
} dt_zarr_id;

typedef struct dt_zarr {
  dt_dataset *dataset;
  dt_zarr_store *store;
  const cJSON *attributes; /* the root's; may be NULL */
  const dt_ome *ome;       /* NULL unless OME/METADATA.ome.xml was read */
  bool has_sought_ome;
  dt_map wells; /* by name */

  /* What is fetched ahead to save round trips. */
  bool was_probed_as_file; /* which cost a round trip */
  bool has_opened_image;
  bool expects_axes;        /* in NGFF's metadata, as in the last image */
  uint32_t expected_levels; /* named "0", "1" and so on, as in the last image */
} dt_zarr;

/* An NGFF member of a group's attributes, which version 0.5 moved into "ome". */
const cJSON *dt_ngff_get(const cJSON *attributes, const char *name);

/* A name or path, which some writers give as a number. NULL if it is neither. */
const char *dt_ngff_name(dt_arena *arena, const cJSON *value);

/* DT_LIMIT if a group lists too many `what`: multiscales, labels or fields. */
dt_status dt_ngff_check_length(const cJSON *list, const char *what);

/* Axes and coordinates */

/* In the order of dt_zarr_role. */
#define DT_ZARR_ROLE_LETTERS "xyzct"

typedef struct dt_ngff_axes {
  const cJSON *list; /* NULL unless it has one entry for each axis of the arrays */
  dt_zarr_roles roles;
  bool has_samples; /* c is named as a picture's red, green and blue */
} dt_ngff_axes;

/* An axis is a name, or an object that has one. */
#define dt_ngff_axis_name dt_zarr_extension_name

/* Micrometres in one unit of the axis that has this role; 0 if unknown. */
double dt_ngff_unit_um(const dt_ngff_axes *axes, dt_zarr_role role);

/* coordinate = index * scale + translation, along each axis. */
typedef struct dt_ngff_transform {
  double scale[DT_MAX_RANK + 1], translation[DT_MAX_RANK + 1];
  bool has_scale;
} dt_ngff_transform;

/* The level's own transformations, then those of the whole multiscale. */
dt_ngff_transform dt_ngff_read_transform(dt_dataset *dataset, const cJSON *multiscale, const cJSON *level,
                                         uint32_t rank);

/* Warns that a transformation is not applied, unless it changes nothing. */
void dt_ngff_skip_transform(dt_dataset *dataset, const cJSON *step);

/* Images */

typedef struct dt_zarr_level {
  dt_zarr_array array;
  dt_ngff_transform transform;
} dt_zarr_level;

typedef struct dt_zarr_image {
  dt_zarr_id id;
  const char *path;
  const cJSON *attributes, *multiscale; /* either may be NULL */
  const cJSON *array_dimensions;        /* xarray's names of the axes; may be NULL */
  dt_ngff_axes axes;
  dt_zarr_level *levels;
  dt_label_color *colors; /* NULL until they are needed */
  size_t color_count;
} dt_zarr_image;

/* NULL if out of memory. */
const char *dt_zarr_keep_id(dt_arena *arena, dt_zarr_id id);
dt_status dt_zarr_parse_id(const char *text, dt_zarr_id *id);

/* Sets image->array_dimensions from the array at `path`, unless NGFF lists the axes. */
dt_status dt_zarr_fetch_axis_names(dt_zarr *zarr, dt_zarr_image *image, const char *path);

/* From NGFF, else the array's own names, else a series' OME-XML, else by position. */
dt_ngff_axes dt_ngff_read_axes(const dt_zarr *zarr, const dt_zarr_image *image, const dt_zarr_array *array);

/* Fetches the metadata of all levels at once. */
dt_status dt_zarr_fetch_levels(dt_zarr *zarr, dt_zarr_image *image);

/* Then fills in the axes and levels of both. A lower level that is missing or contradictory is left out. */
dt_status dt_zarr_read_levels(dt_zarr *zarr, dt_zarr_image *image, dt_image *described);

/* Fills in *image, whose state becomes a dt_zarr_image. */
dt_status dt_zarr_open_image(dt_dataset *dataset, dt_image *image);

/* Asks for what the image in this group will probably need. Only for a call that is DT_PENDING anyway. */
void dt_zarr_foresee_image(dt_zarr *zarr, const char *path);

/* Takes channels and the first plane to show from "omero". */
void dt_ngff_apply_omero(dt_dataset *dataset, const cJSON *attributes, dt_image *image);

/* Shows three or four channels as a picture's red, green and blue. */
void dt_zarr_color_samples(dt_image *image);

/* One entry of "colors" in "image-label"; false if it lacks an ID or a valid colour. */
bool dt_ngff_label_color(const cJSON *entry, dt_json_integer *id, uint8_t rgba[4]);

dt_status dt_zarr_display(dt_dataset *dataset, const dt_image *image, dt_display *display);

/* Collections */

dt_status dt_zarr_list(dt_zarr *zarr, const char *name, dt_zarr_id id);

/* How many of the groups "0", "1" and so on in `folder` are images. */
dt_status dt_zarr_count_numbered(dt_zarr *zarr, const char *folder, uint32_t *count);

/* Sets zarr->ome if the store has usable OME-XML. */
dt_status dt_zarr_seek_ome(dt_zarr *zarr);

/* Lists whatever the root holds, and names the format. */
dt_status dt_zarr_list_root(dt_zarr *zarr);

/* Plates */

typedef struct dt_ngff_field {
  dt_image_ref ref;         /* the name is the path */
  const cJSON *acquisition; /* may be NULL */
} dt_ngff_field;

typedef struct dt_ngff_well {
  uint32_t field_count; /* at least 1 */
  dt_ngff_field fields[];
} dt_ngff_well;

dt_status dt_ngff_list_plate(dt_zarr *zarr, const cJSON *plate);
dt_status dt_ngff_read_well(dt_zarr *zarr, const char *name, const dt_ngff_well **well);

/* The path of one of the plate's wells, as the file spelled it. */
const char *dt_ngff_well_name(const dt_dataset *dataset, uint32_t well);

dt_status dt_zarr_metadata(dt_dataset *dataset, cJSON *object);

#endif
