/* The levels of a multiscale image, or the one of a plain array. */
#include "formats/zarr/ngff.h"

#include <math.h>
#include <string.h>

/* The array that an entry of "datasets" names; without an entry, the image is an array itself. */
static dt_status read_document(dt_zarr *zarr, const dt_zarr_image *image, const cJSON *entry,
                               dt_zarr_path path, const cJSON **document) {
  const char *name = entry ? dt_ngff_name(&zarr->dataset->arena, dt_json_get(entry, "path")) : "";
  if (!name)
    return dt_fail(DT_CORRUPT, "an entry of \"datasets\" has no path");
  DT_TRY(dt_zarr_join(image->path, name, path));
  return dt_zarr_array_document(zarr->store, path, DT_ZARR_NAMED, document);
}

dt_status dt_zarr_fetch_levels(dt_zarr *zarr, dt_zarr_image *image) {
  const cJSON *entry = dt_json_first(dt_json_get(image->multiscale, "datasets"));
  uint32_t count = dt_json_length(dt_json_get(image->multiscale, "datasets"));
  if (image->multiscale && !entry)
    return dt_fail(DT_CORRUPT, "\"multiscales\" lists no datasets");
  if (count > DT_MAX_LEVELS)
    return dt_fail(DT_LIMIT, "the image has %u levels; the limit is %u", count, DT_MAX_LEVELS);
  const cJSON *first = entry;
  bool is_pending = false;
  do {
    dt_zarr_path path;
    const cJSON *document;
    dt_status status = read_document(zarr, image, entry, path, &document);
    is_pending |= status == DT_PENDING;
    if (entry == first && (status == DT_OK || status == DT_PENDING))
      is_pending |= dt_zarr_fetch_axis_names(zarr, image, path) == DT_PENDING;
  } while (entry && (entry = entry->next));
  return is_pending ? DT_PENDING : DT_OK;
}

/* Since NGFF 0.2 chunks are nested, and early writers did not say so in .zarray; others kept the dots. */
static bool has_unclear_separator(const dt_zarr *zarr, const dt_zarr_image *image,
                                  const dt_zarr_array *array) {
  double version = 0;
  (void)dt_json_number(dt_json_get(image->multiscale, "version"), &version);
  return zarr->store->version == 2 && image->multiscale && version != 0.1 &&
         !dt_json_get(array->document, "dimension_separator");
}

static dt_status check_match(const dt_zarr_array *array, const dt_zarr_array *first) {
  const uint8_t *axis = first->roles.axis;
  if (array->rank != first->rank || array->dtype != first->dtype ||
      array->shape[axis[DT_ZARR_C]] != first->shape[axis[DT_ZARR_C]] ||
      array->shape[axis[DT_ZARR_T]] != first->shape[axis[DT_ZARR_T]])
    return dt_fail(DT_CORRUPT, "its axes, data type, channels or time points differ from the first level's");
  return DT_OK;
}

static dt_status parse_level(dt_zarr *zarr, dt_zarr_image *image, const cJSON *document,
                             dt_zarr_level *level) {
  dt_zarr_array *array = &level->array;
  DT_TRY(dt_zarr_parse_array(document, zarr->store->version, array));
  if (level == image->levels)
    image->axes = dt_ngff_read_axes(zarr, image, array);
  else
    DT_TRY(check_match(array, &image->levels[0].array));
  array->separator_is_guess = has_unclear_separator(zarr, image, array);
  return dt_zarr_assign_roles(array, image->axes.roles);
}

static dt_status read_level(dt_zarr *zarr, dt_zarr_image *image, const cJSON *entry, dt_zarr_level *level) {
  dt_zarr_path path;
  const cJSON *document;
  DT_TRY(read_document(zarr, image, entry, path, &document));
  memset(level, 0, sizeof *level);
  dt_status status = parse_level(zarr, image, document, level);
  if (status != DT_OK) {
    dt_prefix_error(*path ? "the Zarr array \"%s\"" : "the Zarr array%s", path);
    return status;
  }
  level->transform = dt_ngff_read_transform(zarr->dataset, image->multiscale, entry, level->array.rank);
  level->array.path = dt_arena_copy(&zarr->dataset->arena, path, strlen(path));
  return level->array.path ? DT_OK : dt_out_of_memory();
}

static uint64_t area_of(const dt_zarr_level *level) {
  return (uint64_t)dt_zarr_size(&level->array, DT_ZARR_X) * dt_zarr_size(&level->array, DT_ZARR_Y);
}

static void sort_largest_first(dt_dataset *dataset, dt_zarr_level *levels, uint32_t count) {
  for (uint32_t i = 1; i < count; i++)
    for (uint32_t at = i; at > 0 && area_of(&levels[at]) > area_of(&levels[at - 1]); at--) {
      dt_warn(dataset, "The levels are not listed from the largest to the smallest, and were sorted");
      dt_zarr_level larger = levels[at];
      levels[at] = levels[at - 1];
      levels[at - 1] = larger;
    }
}

/* What the scales say, if the sizes bear it out, and else 0. Writers round the sizes either way. */
static double stated_downsample(const dt_zarr_level *first, const dt_zarr_level *level, dt_zarr_role role) {
  uint8_t axis = first->array.roles.axis[role];
  double factor = level->transform.scale[axis] / first->transform.scale[axis];
  bool fits = factor > 0 && isfinite(factor) &&
              fabs(first->array.shape[axis] / factor - level->array.shape[axis]) <= 1;
  return fits ? factor : 0;
}

static void report_unapplied(dt_dataset *dataset, const dt_zarr_level *first, const dt_zarr_level *level) {
  for (int role = DT_ZARR_X; role <= DT_ZARR_Z; role++) {
    uint8_t axis = first->array.roles.axis[role];
    if (first->array.shape[axis] == 1)
      continue;
    double scale = level->transform.scale[axis];
    if (scale < 0)
      dt_warn(dataset, "The negative scale along %c was ignored: the picture is not mirrored",
              DT_ZARR_ROLE_LETTERS[role]);
    /* Less than a pixel only says that positions are those of pixel centres. */
    if (fabs(level->transform.translation[axis] - first->transform.translation[axis]) > fabs(scale))
      dt_warn(dataset, "The translation of level \"%s\" was ignored: all levels start where the first does",
              level->array.path);
  }
}

static dt_level describe_level(dt_dataset *dataset, const dt_zarr_level *first, const dt_zarr_level *level) {
  const dt_zarr_array *array = &level->array;
  dt_level described = {.width = dt_zarr_size(array, DT_ZARR_X),
                        .height = dt_zarr_size(array, DT_ZARR_Y),
                        .size_z = dt_zarr_size(array, DT_ZARR_Z),
                        .chunk_width = array->chunk.width,
                        .chunk_height = array->chunk.height};
  memcpy(described.fill, array->fill, sizeof described.fill);
  report_unapplied(dataset, first, level);
  if (!level->transform.has_scale)
    return described;
  double x = stated_downsample(first, level, DT_ZARR_X), y = stated_downsample(first, level, DT_ZARR_Y);
  if (x > 0 && y > 0) {
    described.downsample_x = x;
    described.downsample_y = y;
  }
  bool keeps_depth = described.size_z == dt_zarr_size(&first->array, DT_ZARR_Z);
  double z = stated_downsample(first, level, DT_ZARR_Z);
  described.downsample_z = keeps_depth ? 1 : z == 1 ? 0 : z;
  if (x == 0 || y == 0 || described.downsample_z == 0)
    dt_warn(dataset, "The scale of level \"%s\" does not fit its size, so its size was used", array->path);
  return described;
}

dt_status dt_zarr_read_levels(dt_zarr *zarr, dt_zarr_image *image, dt_image *described) {
  dt_dataset *dataset = zarr->dataset;
  const cJSON *entries = dt_json_get(image->multiscale, "datasets"), *entry = dt_json_first(entries);
  uint32_t most = DT_MAX(dt_json_length(entries), 1), count = 0;
  if (!image->levels) {
    described->levels = dt_arena_alloc(&dataset->arena, most, sizeof *described->levels);
    image->levels = described->levels ? dt_arena_alloc(&dataset->arena, most, sizeof *image->levels) : NULL;
  }
  if (!image->levels)
    return dt_out_of_memory();
  do {
    dt_status status = read_level(zarr, image, entry, &image->levels[count]);
    if (status == DT_OK)
      count++;
    else if (count && (status == DT_NOT_FOUND || status == DT_CORRUPT))
      dt_warn(dataset, "A level was left out: %s", dt_last_error());
    else
      return status;
  } while (entry && (entry = entry->next));
  sort_largest_first(dataset, image->levels, count);
  described->level_count = count;
  for (uint32_t i = 0; i < count; i++)
    described->levels[i] = describe_level(dataset, image->levels, &image->levels[i]);
  return DT_OK;
}
