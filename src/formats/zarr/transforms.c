/* How an image's indices become coordinates. */
#include "formats/zarr/ngff.h"

#include <math.h>
#include <string.h>

/* What arithmetic leaves of 0 in a matrix. */
#define ROUNDING 1e-9

static bool is_about(const cJSON *value, double wanted) {
  double number;
  return dt_json_number(value, &number) && fabs(number - wanted) < ROUNDING;
}

static bool is_all(const cJSON *list, double wanted) {
  DT_JSON_EACH(element, list) {
    if (!is_about(element, wanted))
      return false;
  }
  return dt_json_first(list) != NULL;
}

/* SpatialData lists the axes of both sides, and their orders may differ. */
static bool is_unit_matrix(const cJSON *step, const cJSON *rows) {
  const cJSON *inputs = dt_json_get(dt_json_get(step, "input"), "axes");
  const cJSON *output = dt_json_first(dt_json_get(dt_json_get(step, "output"), "axes"));
  uint32_t row_number = 0;
  DT_JSON_EACH(row, rows) {
    const cJSON *input = dt_json_first(inputs);
    const char *name = dt_ngff_axis_name(output);
    uint32_t column = 0;
    DT_JSON_EACH(element, row) {
      if (!is_about(element,
                    input && output ? strcmp(dt_ngff_axis_name(input), name) == 0 : column == row_number))
        return false;
      input = input ? input->next : NULL;
      column++;
    }
    if (!column || row_number > DT_MAX_RANK)
      return false;
    output = output ? output->next : NULL;
    row_number++;
  }
  return row_number > 0;
}

/* A list of indices, or an object of names. */
static bool keeps_axes(const cJSON *map) {
  uint32_t axis = 0;
  for (const cJSON *entry = map ? map->child : NULL; entry; entry = entry->next, axis++)
    if (entry->string ? strcmp(entry->string, dt_ngff_axis_name(entry)) != 0 : !is_about(entry, axis))
      return false;
  return axis > 0;
}

static bool is_identity(const cJSON *step, const char *type) {
  const cJSON *values = dt_json_get(step, type);
  if (strcmp(type, "scale") == 0)
    return is_all(values, 1);
  if (strcmp(type, "translation") == 0)
    return is_all(values, 0);
  if (strcmp(type, "affine") == 0 || strcmp(type, "rotation") == 0)
    return is_unit_matrix(step, values);
  return strcmp(type, "mapAxis") == 0 ? keeps_axes(values) : strcmp(type, "identity") == 0;
}

void dt_ngff_skip_transform(dt_dataset *dataset, const cJSON *step) {
  const char *type = dt_json_text(step, "type", "");
  if (strcmp(type, "sequence") == 0) {
    DT_JSON_EACH(inner, dt_json_get(step, "transformations")) {
      dt_ngff_skip_transform(dataset, inner);
    }
  } else if (!is_identity(step, type)) {
    dt_warn(dataset,
            "A transformation of type \"%.40s\" was ignored: the pixels are shown as they are stored", type);
  }
}

/* A list of another length than the rank is lined up with the last axes. */
static bool read_vector(dt_dataset *dataset, const cJSON *list, uint32_t rank, double vector[DT_MAX_RANK]) {
  uint32_t left = dt_json_length(list);
  if (left && left != rank)
    dt_warn(dataset, "A scale or translation has %u numbers for %u axes, and was applied to the last", left,
            rank);
  DT_JSON_EACH(element, list) {
    if (left <= rank && (!dt_json_number(element, &vector[rank - left]) || !isfinite(vector[rank - left])))
      return false;
    left--;
  }
  return dt_json_first(list) != NULL;
}

static void apply(dt_dataset *dataset, const cJSON *step, uint32_t rank, dt_ngff_transform *transform) {
  const char *type = dt_json_text(step, "type", "");
  if (strcmp(type, "sequence") == 0) {
    DT_JSON_EACH(inner, dt_json_get(step, "transformations")) {
      apply(dataset, inner, rank, transform);
    }
    return;
  }
  bool is_scale = strcmp(type, "scale") == 0;
  double vector[DT_MAX_RANK];
  for (uint32_t axis = 0; axis < rank; axis++)
    vector[axis] = is_scale;
  if ((!is_scale && strcmp(type, "translation") != 0) ||
      !read_vector(dataset, dt_json_get(step, type), rank, vector)) {
    dt_ngff_skip_transform(dataset, step);
    return;
  }
  transform->has_scale |= is_scale;
  for (uint32_t axis = 0; axis < rank; axis++) {
    double *translation = &transform->translation[axis];
    *translation = is_scale ? *translation * vector[axis] : *translation + vector[axis];
    transform->scale[axis] *= is_scale ? vector[axis] : 1;
  }
}

dt_ngff_transform dt_ngff_read_transform(dt_dataset *dataset, const cJSON *multiscale, const cJSON *level,
                                         uint32_t rank) {
  dt_ngff_transform transform = {0};
  for (uint32_t axis = 0; axis <= DT_MAX_RANK; axis++)
    transform.scale[axis] = 1;
  DT_JSON_EACH(step, dt_json_get(level, "coordinateTransformations")) {
    apply(dataset, step, rank, &transform);
  }
  /* Those that name an output lead to other coordinate systems: they are alternatives, not a chain. */
  DT_JSON_EACH(step, dt_json_get(multiscale, "coordinateTransformations")) {
    if (dt_json_get(step, "output"))
      dt_ngff_skip_transform(dataset, step);
    else
      apply(dataset, step, rank, &transform);
  }
  return transform;
}
