/* Opens an image from its id, in as few round trips as the layout allows. */
#include "formats/zarr/ngff.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Covers the index of a shard of 1,024 chunks. */
enum { USUAL_INDEX_BYTES = 1024 * DT_ZARR_INDEX_ENTRY_BYTES + DT_ZARR_CRC_BYTES };

const char *dt_zarr_keep_id(dt_arena *arena, dt_zarr_id id) {
  return dt_arena_printf(arena, "%c%u:%s", (char)id.kind, id.number, id.path);
}

dt_status dt_zarr_parse_id(const char *text, dt_zarr_id *id) {
  const char *colon = strchr(text, ':');
  if (!colon || colon == text)
    return dt_fail(DT_ARGUMENT, "there is no such image");
  *id = (dt_zarr_id){(dt_zarr_kind)text[0], (uint32_t)strtoul(text + 1, NULL, 10), colon + 1};
  return DT_OK;
}

static dt_status read_label_list(dt_zarr *zarr, const char *path, dt_zarr_path folder, const cJSON **list) {
  const cJSON *attributes;
  DT_TRY(dt_zarr_join(path, "labels", folder));
  DT_TRY(dt_zarr_attributes(zarr->store, folder, DT_ZARR_OPTIONAL, &attributes));
  DT_TRY(dt_ngff_check_length(dt_ngff_get(attributes, "labels"), "labels"));
  *list = dt_ngff_get(attributes, "labels");
  return DT_OK;
}

void dt_zarr_foresee_image(dt_zarr *zarr, const char *path) {
  const cJSON *unused;
  dt_zarr_path child;
  if (dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &unused) != DT_PENDING ||
      !zarr->expected_levels)
    return;
  (void)read_label_list(zarr, path, child, &unused);
  for (uint32_t level = 0; level < zarr->expected_levels; level++)
    if (dt_zarr_join_number(path, level, child) == DT_OK)
      (void)dt_zarr_array_document(zarr->store, child, DT_ZARR_OPTIONAL, &unused);
  if (!zarr->expects_axes && dt_zarr_join_number(path, 0, child) == DT_OK)
    (void)dt_zarr_attributes(zarr->store, child, DT_ZARR_OPTIONAL, &unused);
  /* A blind guess is made once, not for every well on the screen. */
  if (!zarr->has_opened_image)
    zarr->expected_levels = 0;
}

static void foresee_first_index(dt_zarr *zarr, const dt_zarr_image *image, const cJSON *entry) {
  static const char FIRST_KEY[] = "c/0/0/0/0/0";
  uint32_t rank = dt_json_length(dt_json_get(image->multiscale, "axes"));
  char name[sizeof FIRST_KEY] = "";
  memcpy(name, FIRST_KEY, DT_MIN(1 + 2 * rank, sizeof FIRST_KEY));
  dt_zarr_path array, path, key;
  dt_zarr_object shard;
  dt_bytes unused;
  if (rank && dt_zarr_join(image->path, dt_json_text(entry, "path", ""), array) == DT_OK &&
      dt_zarr_join(array, name, path) == DT_OK &&
      dt_zarr_find_object(zarr->store, path, true, key, &shard) == DT_OK)
    (void)dt_zarr_read_edge(zarr->store, &shard, false, USUAL_INDEX_BYTES, &unused);
}

/* A shard's index is one more round trip before the first tile. If one went on trying the URL as a file,
 * this guesses that version 3 means shards, and asks for the first index of the largest and smallest level.
 */
static void foresee_indexes(dt_zarr *zarr, const dt_zarr_image *image) {
  const cJSON *first = dt_json_first(dt_json_get(image->multiscale, "datasets"));
  if (!zarr->was_probed_as_file || *image->path || zarr->store->version != 3)
    return;
  foresee_first_index(zarr, image, first);
  foresee_first_index(zarr, image, first->prev); /* cJSON keeps the last element there */
}

static dt_status find_path(dt_zarr *zarr, dt_zarr_id id, dt_zarr_path path) {
  if (id.kind != DT_ZARR_FIRST_FIELD)
    return dt_zarr_join("", id.path, path);
  const dt_ngff_well *well;
  DT_TRY(dt_ngff_read_well(zarr, id.path, &well));
  return dt_zarr_join("", well->fields[0].ref.name, path);
}

static dt_status find_multiscale(dt_zarr *zarr, dt_zarr_id id, dt_zarr_image *image) {
  if (id.kind != DT_ZARR_LABELS)
    dt_zarr_foresee_image(zarr, image->path);
  DT_TRY(dt_zarr_attributes(zarr->store, image->path, DT_ZARR_NAMED, &image->attributes));
  const cJSON *list = dt_ngff_get(image->attributes, "multiscales");
  if (!list)
    return dt_fail(DT_NOT_FOUND, "the group \"%s\" has no \"multiscales\", and so no pixels", image->path);
  image->multiscale = dt_json_first(list);
  for (uint32_t i = 0; id.kind == DT_ZARR_MULTISCALE && i < id.number && image->multiscale; i++)
    image->multiscale = image->multiscale->next;
  return image->multiscale ? DT_OK : dt_fail(DT_CORRUPT, "\"multiscales\" is not a list of images");
}

/* Labels that cannot be listed must not keep the picture from anyone. */
static dt_status list_labels(dt_zarr *zarr, const char *path, dt_image *image) {
  dt_arena *arena = &zarr->dataset->arena;
  dt_zarr_path folder, label_path;
  const cJSON *list = NULL;
  dt_status status = read_label_list(zarr, path, folder, &list);
  if (status == DT_PENDING)
    return status;
  if (status != DT_OK && status != DT_NOT_FOUND)
    dt_warn(zarr->dataset, "The labels were left out: %s", dt_last_error());
  if (image->labels || !dt_json_first(list))
    return DT_OK;
  image->labels = dt_arena_alloc(arena, dt_json_length(list), sizeof *image->labels);
  if (!image->labels)
    return dt_out_of_memory();
  DT_JSON_EACH(entry, list) {
    const char *name = dt_ngff_name(arena, entry);
    status = name ? dt_zarr_join(folder, name, label_path) : dt_fail(DT_CORRUPT, "its name is not a string");
    if (status != DT_OK) {
      dt_warn(zarr->dataset, "A label image was left out: %s", dt_last_error());
      continue;
    }
    const char *id = dt_zarr_keep_id(arena, (dt_zarr_id){DT_ZARR_LABELS, 0, label_path});
    if (!id)
      return dt_out_of_memory();
    image->labels[image->label_count++] = (dt_image_ref){name, id};
  }
  return DT_OK;
}

static dt_status fetch(dt_zarr *zarr, dt_zarr_id id, dt_zarr_image *state, dt_image *image) {
  if (id.kind == DT_ZARR_ARRAY)
    return dt_zarr_fetch_levels(zarr, state);
  DT_TRY(find_multiscale(zarr, id, state));
  image->is_labels = id.kind == DT_ZARR_LABELS || dt_ngff_get(state->attributes, "image-label");
  dt_status labels = image->is_labels ? DT_OK : list_labels(zarr, state->path, image);
  dt_status levels = dt_zarr_fetch_levels(zarr, state);
  if (levels == DT_PENDING)
    foresee_indexes(zarr, state);
  return levels == DT_OK ? labels : levels;
}

static double finite_or_0(double number) {
  return isfinite(number) ? number : 0;
}

static void place(const dt_zarr_image *state, dt_image *image) {
  const dt_ngff_transform *transform = &state->levels[0].transform;
  for (int role = DT_ZARR_X; role <= DT_ZARR_Z; role++) {
    uint8_t axis = state->axes.roles.axis[role];
    double unit_um = dt_ngff_unit_um(&state->axes, (dt_zarr_role)role);
    if (transform->has_scale)
      image->pixel_size_um[role] = finite_or_0(fabs(transform->scale[axis]) * unit_um);
    if (axis != DT_ZARR_NO_AXIS && (transform->has_scale || transform->translation[axis] != 0))
      image->coordinates[role] =
          (dt_coordinates){transform->scale[axis], transform->translation[axis], unit_um};
    if (role != DT_ZARR_Z)
      image->origin_um[role] = finite_or_0(transform->translation[axis] * unit_um);
  }
}

static dt_status describe(dt_dataset *dataset, const dt_zarr_image *state, dt_image *image) {
  const dt_zarr_array *array = &state->levels[0].array;
  image->dtype = array->dtype;
  image->samples = 1;
  image->size_t_axis = dt_zarr_size(array, DT_ZARR_T);
  image->channel_count = dt_zarr_size(array, DT_ZARR_C);
  if (image->channel_count > DT_MAX_CHANNELS)
    return dt_fail(DT_LIMIT, "the image has %u channels; the limit is %u", image->channel_count,
                   DT_MAX_CHANNELS);
  if (!image->channels)
    image->channels = dt_arena_alloc(&dataset->arena, image->channel_count, sizeof *image->channels);
  if (!image->channels)
    return dt_out_of_memory();
  place(state, image);
  if (state->axes.has_samples)
    dt_zarr_color_samples(image);
  dt_ngff_apply_omero(dataset, state->attributes, image);
  return DT_OK;
}

/* The name under which the image's group lists it. */
static const char *unlisted_name(dt_zarr_id id, const char *path) {
  const char *name = path;
  for (const char *at = path; id.kind == DT_ZARR_LABELS && (at = strstr(at, "labels/")); at++)
    if (at == path || at[-1] == '/')
      name = at + strlen("labels/");
  return name;
}

static void remember_layout(dt_zarr *zarr, const dt_zarr_image *state, uint32_t level_count) {
  dt_zarr_path path;
  uint32_t count = 0;
  while (count < level_count && dt_zarr_join_number(state->path, count, path) == DT_OK &&
         strcmp(path, state->levels[count].array.path) == 0)
    count++;
  zarr->expected_levels = count;
  zarr->expects_axes = state->axes.list && !state->array_dimensions;
  zarr->has_opened_image = true;
}

dt_status dt_zarr_open_image(dt_dataset *dataset, dt_image *image) {
  dt_zarr *zarr = dataset->state;
  dt_zarr_id id;
  DT_TRY(dt_zarr_parse_id(image->id, &id));
  dt_zarr_image *state = image->state;
  if (!state) {
    dt_zarr_path path;
    DT_TRY(find_path(zarr, id, path));
    state = dt_arena_alloc(&dataset->arena, 1, sizeof *state);
    if (!state || !(state->path = dt_arena_copy(&dataset->arena, path, strlen(path))))
      return dt_out_of_memory();
    state->id = id;
    image->state = state;
  }
  DT_TRY(fetch(zarr, id, state, image));
  DT_TRY(dt_zarr_read_levels(zarr, state, image));
  DT_TRY(describe(dataset, state, image));
  if (!image->name)
    image->name = unlisted_name(id, state->path);
  remember_layout(zarr, state, image->level_count);
  return id.kind == DT_ZARR_SERIES && zarr->ome ? dt_ome_describe_image(zarr->ome, id.number, image) : DT_OK;
}
