/* The member "zarr" of the metadata; js/types/metadata-zarr.ts has its type. As in model/describe.c, running
 * out of memory loses members, and the host notices. */
#include "formats/zarr/ngff.h"

#include <stdio.h>
#include <string.h>

#include "model/calls.h"

/* Each costs a few requests. */
enum { MAX_DESCRIBED_IMAGES = 1024 };

typedef struct report {
  dt_zarr *zarr;
  dt_arena arena;
  dt_map reported_groups; /* by path: a group's attributes are given once, however many images it holds */
  uint32_t image_count, field_count;
  bool is_pending;
} report;

static void add_copy(cJSON *object, const char *name, const cJSON *value) {
  dt_json_add(object, name, cJSON_Duplicate(value, true));
}

static void add_text(cJSON *object, const char *name, const char *text) {
  if (text)
    dt_json_add(object, name, cJSON_CreateString(text));
}

static void add_shape(cJSON *object, const char *name, const dt_zarr_shape shape, uint32_t rank) {
  dt_json_add(object, name, cJSON_CreateIntArray((const int *)shape, (int)rank));
}

static void describe_axes(const dt_zarr_image *image, cJSON *axes) {
  const cJSON *source = dt_json_first(image->axes.list);
  for (uint32_t axis = 0; axis < image->levels[0].array.rank; axis++) {
    cJSON *object = dt_json_add(axes, NULL, cJSON_CreateObject());
    const uint8_t *role = memchr(image->axes.roles.axis, (int)axis, DT_ZARR_ROLES);
    if (role)
      add_text(object, "dimension", (char[]){DT_ZARR_ROLE_LETTERS[role - image->axes.roles.axis], 0});
    if (!source)
      continue;
    add_text(object, "name", cJSON_IsNull(source) ? NULL : dt_ngff_axis_name(source));
    add_text(object, "type", dt_json_text(source, "type", NULL));
    add_text(object, "unit", dt_json_text(source, "unit", NULL));
    source = source->next;
  }
}

static void describe_level(const dt_zarr_level *level, cJSON *object) {
  const dt_zarr_array *array = &level->array;
  add_text(object, "path", array->path);
  add_shape(object, "shape", array->shape, array->rank);
  add_shape(object, "chunkShape", array->blocks[array->shard_depth].shape, array->rank);
  if (array->shard_depth)
    add_shape(object, "shardShape", array->blocks[0].shape, array->rank);
  dt_json_add(object, "scale", cJSON_CreateDoubleArray(level->transform.scale, (int)array->rank));
  dt_json_add(object, "translation", cJSON_CreateDoubleArray(level->transform.translation, (int)array->rank));
}

static cJSON *append_label(cJSON *array, dt_json_integer id) {
  char digits[sizeof "-18446744073709551615"];
  (void)snprintf(digits, sizeof digits, "%s%llu", id.is_negative ? "-" : "",
                 (unsigned long long)(id.is_negative ? 0 - id.bits : id.bits));
  cJSON *object = dt_json_add(array, NULL, cJSON_CreateObject());
  add_text(object, "id", digits);
  return object;
}

static void describe_objects(const cJSON *label, cJSON *object) {
  dt_json_integer id;
  cJSON *colors = cJSON_AddArrayToObject(object, "colors");
  DT_JSON_EACH(entry, dt_json_get(label, "colors")) {
    uint8_t rgba[4];
    if (dt_ngff_label_color(entry, &id, rgba))
      dt_json_add(append_label(colors, id), "rgba",
                  cJSON_CreateIntArray((int[]){rgba[0], rgba[1], rgba[2], rgba[3]}, 4));
  }
  cJSON *properties = cJSON_AddArrayToObject(object, "properties");
  DT_JSON_EACH(entry, dt_json_get(label, "properties")) {
    if (!dt_json_exact(dt_json_get(entry, "label-value"), &id))
      continue;
    cJSON *values = dt_json_add(append_label(properties, id), "values", cJSON_Duplicate(entry, true));
    cJSON_DeleteItemFromObjectCaseSensitive(values, "label-value");
  }
}

static dt_status describe_group(report *report, const dt_image *image, cJSON *object) {
  const dt_zarr_image *state = image->state;
  size_t length = strlen(state->path);
  if (dt_map_get(&report->reported_groups, state->path, length))
    return DT_OK;
  if (length)
    add_copy(object, "attributes", state->attributes);
  if (image->is_labels)
    describe_objects(dt_ngff_get(state->attributes, "image-label"), object);
  return dt_map_put(&report->reported_groups, &report->arena, state->path, length, report);
}

/* A plate's wells are touched only when they are asked for. A field that is listed again is just named. */
static bool may_open(report *report, const char *path) {
  if (report->zarr->dataset->plate_count)
    return dt_zarr_has_attributes(report->zarr->store, path) &&
           !dt_map_get(&report->reported_groups, path, strlen(path));
  return report->image_count++ < MAX_DESCRIBED_IMAGES;
}

static dt_status describe_image(report *report, const char *id_text, cJSON *object) {
  dt_zarr_id id;
  DT_TRY(dt_zarr_parse_id(id_text, &id));
  add_text(object, "path", id.path);
  if (!may_open(report, id.path))
    return DT_OK;
  const dt_image *image;
  dt_status status = dt_dataset_image(report->zarr->dataset, id_text, &image);
  report->is_pending |= status == DT_PENDING;
  if (status != DT_OK) {
    add_text(object, "error", dt_last_error());
    return DT_OK;
  }
  const dt_zarr_image *state = image->state;
  describe_axes(state, cJSON_AddArrayToObject(object, "axes"));
  cJSON *levels = cJSON_AddArrayToObject(object, "levels");
  for (uint32_t i = 0; i < image->level_count; i++)
    describe_level(&state->levels[i], dt_json_add(levels, NULL, cJSON_CreateObject()));
  DT_TRY(describe_group(report, image, object));
  cJSON *labels = cJSON_AddArrayToObject(object, "labels");
  for (uint32_t i = 0; i < image->label_count; i++)
    DT_TRY(describe_image(report, image->labels[i].id, dt_json_add(labels, NULL, cJSON_CreateObject())));
  return DT_OK;
}

static dt_status describe_well(report *report, const char *name, cJSON *object) {
  add_text(object, "path", name);
  const dt_ngff_well *well = dt_map_get(&report->zarr->wells, name, strlen(name));
  /* A well may be listed many times, so the store's size does not bound the sum. */
  report->field_count += well ? well->field_count : 0;
  if (report->field_count > DT_MAX_DESCRIBED_FIELDS)
    return dt_fail(DT_LIMIT, "the plate's metadata has more fields than the limit of %u",
                   DT_MAX_DESCRIBED_FIELDS);
  cJSON *fields = well ? cJSON_AddArrayToObject(object, "fields") : NULL;
  for (uint32_t i = 0; well && i < well->field_count; i++) {
    cJSON *field = dt_json_add(fields, NULL, cJSON_CreateObject());
    if (cJSON_IsNumber(well->fields[i].acquisition))
      add_copy(field, "acquisition", well->fields[i].acquisition);
    DT_TRY(describe_image(report, well->fields[i].ref.id, field));
  }
  return DT_OK;
}

static void describe_acquisition(const cJSON *entry, cJSON *object) {
  static const char *const NUMBERS[][2] = {{"id", "id"},
                                           {"maximumfieldcount", "maximumFieldCount"},
                                           {"starttime", "startTime"},
                                           {"endtime", "endTime"}};
  for (size_t i = 0; i < DT_COUNT(NUMBERS); i++)
    if (cJSON_IsNumber(dt_json_get(entry, NUMBERS[i][0])))
      add_copy(object, NUMBERS[i][1], dt_json_get(entry, NUMBERS[i][0]));
  add_text(object, "name", dt_json_text(entry, "name", NULL));
  add_text(object, "description", dt_json_text(entry, "description", NULL));
}

static dt_status describe_plate(report *report, cJSON *object) {
  const dt_dataset *dataset = report->zarr->dataset;
  cJSON *acquisitions = cJSON_AddArrayToObject(object, "acquisitions");
  DT_JSON_EACH(entry, dt_json_get(dt_ngff_get(report->zarr->attributes, "plate"), "acquisitions")) {
    describe_acquisition(entry, dt_json_add(acquisitions, NULL, cJSON_CreateObject()));
  }
  cJSON *wells = cJSON_AddArrayToObject(object, "wells");
  for (uint32_t i = 0; i < dataset->plates[0].well_count; i++)
    DT_TRY(
        describe_well(report, dt_ngff_well_name(dataset, i), dt_json_add(wells, NULL, cJSON_CreateObject())));
  return DT_OK;
}

static dt_status describe_store(report *report, cJSON *object) {
  const dt_zarr *zarr = report->zarr;
  cJSON_AddNumberToObject(object, "version", zarr->store->version);
  dt_json_add(object, "attributes",
              cJSON_IsObject(zarr->attributes) ? cJSON_Duplicate(zarr->attributes, true)
                                               : cJSON_CreateObject());
  if (zarr->dataset->plate_count)
    return describe_plate(report, cJSON_AddObjectToObject(object, "plate"));
  cJSON *images = cJSON_AddArrayToObject(object, "images");
  const dt_listed_image *listed = DT_ITEMS(zarr->dataset->listed, dt_listed_image);
  for (size_t i = 0; i < dt_image_count(zarr->dataset); i++)
    DT_TRY(describe_image(report, listed[i].ref.id, dt_json_add(images, NULL, cJSON_CreateObject())));
  return DT_OK;
}

dt_status dt_zarr_metadata(dt_dataset *dataset, cJSON *object) {
  report report = {.zarr = dataset->state};
  cJSON *member = cJSON_AddObjectToObject(object, "zarr");
  if (!member)
    return dt_out_of_memory();
  report.is_pending = dt_zarr_seek_ome(report.zarr) == DT_PENDING;
  dt_status status = describe_store(&report, member);
  dt_arena_free(&report.arena);
  DT_TRY(status);
  if (report.is_pending)
    return DT_PENDING;
  return report.zarr->ome ? dt_ome_add_metadata(report.zarr->ome, object) : DT_OK;
}
