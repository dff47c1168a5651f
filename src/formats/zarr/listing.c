/* Which images a store holds. */
#include "formats/zarr/ngff.h"

#include <string.h>

enum { MAX_PROBES_AT_ONCE = 256, MAX_SEARCH_DEPTH = 16 };

const cJSON *dt_ngff_get(const cJSON *attributes, const char *name) {
  const cJSON *member = dt_json_get(dt_json_get(attributes, "ome"), name);
  return member ? member : dt_json_get(attributes, name);
}

const char *dt_ngff_name(dt_arena *arena, const cJSON *value) {
  return cJSON_IsNumber(value) ? dt_arena_printf(arena, "%.15g", value->valuedouble)
                               : cJSON_GetStringValue(value);
}

static dt_status refuse_too_many(const char *what) {
  return dt_fail(DT_LIMIT, "a group has more %s than the limit of %u", what, DT_MAX_GROUP_IMAGES);
}

dt_status dt_ngff_check_length(const cJSON *list, const char *what) {
  return dt_json_length(list) > DT_MAX_GROUP_IMAGES ? refuse_too_many(what) : DT_OK;
}

dt_status dt_zarr_list(dt_zarr *zarr, const char *name, dt_zarr_id id) {
  const char *text = dt_zarr_keep_id(&zarr->dataset->arena, id);
  return text ? dt_list_image(zarr->dataset, name, text, DT_ROLE_MAIN) : dt_out_of_memory();
}

static dt_status probe_numbered(dt_zarr *zarr, const char *folder, uint32_t number) {
  dt_zarr_path path;
  const cJSON *attributes;
  DT_TRY(dt_zarr_join_number(folder, number, path));
  DT_TRY(dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &attributes));
  return dt_ngff_get(attributes, "multiscales") ? DT_OK : DT_NOT_FOUND;
}

dt_status dt_zarr_count_numbered(dt_zarr *zarr, const char *folder, uint32_t *count) {
  for (*count = 0; *count < DT_MAX_GROUP_IMAGES; ++*count) {
    dt_status status = probe_numbered(zarr, folder, *count);
    if (status == DT_NOT_FOUND)
      return DT_OK;
    /* The more there have been, the more are likely to follow. */
    for (uint32_t ahead = 1; status == DT_PENDING && ahead <= DT_MIN(1 + 3 * *count, MAX_PROBES_AT_ONCE);
         ahead++)
      (void)probe_numbered(zarr, folder, *count + ahead);
    if (status != DT_CORRUPT) /* a damaged image fails when it is opened */
      DT_TRY(status);
  }
  return refuse_too_many("numbered images");
}

static dt_status parse_ome(void *context, dt_bytes xml) {
  dt_zarr *zarr = context;
  const dt_ome *ome;
  DT_TRY(dt_ome_parse(zarr->dataset, xml, &ome));
  zarr->ome = ome;
  return DT_OK;
}

dt_status dt_zarr_seek_ome(dt_zarr *zarr) {
  if (zarr->has_sought_ome || !dt_ngff_get(zarr->attributes, "bioformats2raw.layout"))
    return DT_OK;
  dt_status status = dt_zarr_use_file(zarr->store, "OME/METADATA.ome.xml", DT_MAX_XML_BYTES, parse_ome, zarr);
  if (status == DT_PENDING)
    return status;
  if (status != DT_OK && status != DT_NOT_FOUND)
    dt_warn(zarr->dataset, "OME/METADATA.ome.xml was not used: %s", dt_last_error());
  zarr->has_sought_ome = true;
  return DT_OK;
}

static dt_status list_one_series(dt_zarr *zarr, uint32_t number, const char *path) {
  const char *name = zarr->ome ? dt_ome_image_name(zarr->ome, number) : NULL;
  return dt_zarr_list(zarr, name && *name ? name : path, (dt_zarr_id){DT_ZARR_SERIES, number, path});
}

static dt_status list_numbered_series(dt_zarr *zarr) {
  uint32_t count = zarr->ome ? dt_ome_image_count(zarr->ome) : 0;
  if (!count)
    DT_TRY(dt_zarr_count_numbered(zarr, "", &count));
  if (!count)
    return dt_fail(DT_NOT_FOUND, "the bioformats2raw collection has no image \"0\"");
  for (uint32_t number = 0; number < count; number++) {
    dt_zarr_path path;
    DT_TRY(dt_zarr_join_number("", number, path));
    DT_TRY(list_one_series(zarr, number, path));
  }
  return DT_OK;
}

/* bioformats2raw's layout: the list in the group OME, else as many as the OME-XML has, else as many as exist.
 */
static dt_status list_series(dt_zarr *zarr) {
  const cJSON *attributes = NULL;
  dt_status xml = dt_zarr_seek_ome(zarr);
  dt_status status = dt_zarr_attributes(zarr->store, "OME", DT_ZARR_OPTIONAL, &attributes);
  if (xml == DT_PENDING || status == DT_PENDING) {
    dt_zarr_foresee_image(zarr, "0");
    (void)probe_numbered(zarr, "", 1);
    return DT_PENDING;
  }
  if (status != DT_OK && status != DT_NOT_FOUND)
    dt_warn(zarr->dataset, "The list of series was not used: %s", dt_last_error());
  uint32_t count = 0;
  DT_JSON_EACH(entry, dt_ngff_get(attributes, "series")) {
    const char *path = dt_ngff_name(&zarr->dataset->arena, entry);
    if (!path)
      return dt_fail(DT_CORRUPT, "\"series\" is not a list of paths");
    DT_TRY(list_one_series(zarr, count++, path));
  }
  return count ? DT_OK : list_numbered_series(zarr);
}

static dt_status list_multiscales(dt_zarr *zarr, const char *path, const cJSON *attributes) {
  const cJSON *list = dt_ngff_get(attributes, "multiscales");
  const char *group_name = *path ? path : dt_json_text(dt_ngff_get(attributes, "omero"), "name", "");
  DT_TRY(dt_ngff_check_length(list, "multiscales"));
  uint32_t count = 0;
  DT_JSON_EACH(multiscale, list) {
    const char *name = dt_json_text(multiscale, "name", "");
    /* ome-zarr-py names an image after its group, which at the root is "/". */
    if (!*name || strcmp(name, "/") == 0)
      name = count ? path : group_name;
    DT_TRY(dt_zarr_list(zarr, name, (dt_zarr_id){DT_ZARR_MULTISCALE, count++, path}));
  }
  /* Opening this one says what is wrong. */
  return count ? DT_OK : dt_zarr_list(zarr, group_name, (dt_zarr_id){DT_ZARR_MULTISCALE, 0, path});
}

/* The fields of a well, or the members of a "labels" group. */
static dt_status list_members(dt_zarr *zarr, const cJSON *list, dt_zarr_kind kind) {
  DT_JSON_EACH(member, list) {
    const char *path =
        dt_ngff_name(&zarr->dataset->arena, cJSON_IsObject(member) ? dt_json_get(member, "path") : member);
    if (!path)
      return dt_fail(DT_CORRUPT, "the group lists an image without a path");
    DT_TRY(dt_zarr_list(zarr, path, (dt_zarr_id){kind, 0, path}));
  }
  return DT_OK;
}

/* What a search of a plain group has found so far. */
typedef struct findings {
  dt_arena arena;
  dt_map groups; /* that are images, by path */
} findings;

/* Whether the node lies too deep, or in an image, of which it is then a level or a label. */
static bool is_hidden(const findings *findings, const char *path) {
  int depth = 0;
  for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/'))
    if (++depth == MAX_SEARCH_DEPTH || dt_map_get(&findings->groups, path, (size_t)(slash - path)))
      return true;
  return false;
}

static dt_status find_image_group(dt_zarr *zarr, findings *findings, const char *path) {
  const cJSON *attributes;
  DT_TRY(dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &attributes));
  if (!dt_ngff_get(attributes, "multiscales"))
    return DT_OK;
  return dt_map_put(&findings->groups, &findings->arena, path, strlen(path), (void *)attributes);
}

static dt_status list_node(dt_zarr *zarr, findings *findings, const char *path) {
  const cJSON *array, *attributes = dt_map_get(&findings->groups, path, strlen(path));
  if (is_hidden(findings, path))
    return DT_OK;
  if (attributes) {
    zarr->dataset->format_name = "ome-zarr";
    return list_multiscales(zarr, path, attributes);
  }
  DT_TRY(dt_zarr_array_document(zarr->store, path, DT_ZARR_OPTIONAL, &array));
  dt_zarr_type type;
  const cJSON *type_name = dt_json_get(array, zarr->store->version == 3 ? "data_type" : "dtype");
  if (dt_json_length(dt_json_get(array, "shape")) < 2 || dt_zarr_parse_type(type_name, &type) != DT_OK)
    return DT_OK;
  return dt_zarr_list(zarr, path, (dt_zarr_id){DT_ZARR_ARRAY, 0, path});
}

/* Visits each node that has a known metadata file, once. */
static dt_status visit_nodes(dt_zarr *zarr, findings *findings,
                             dt_status (*visit)(dt_zarr *, struct findings *, const char *)) {
  const dt_buffer *known = &zarr->store->known;
  dt_map visited = {0};
  bool is_pending = false;
  for (size_t i = 0; i < DT_ITEM_COUNT(*known, const char *); i++) {
    dt_zarr_path path;
    if (dt_zarr_join(DT_ITEMS(*known, const char *)[i], "..", path) != DT_OK || !*path ||
        dt_map_get(&visited, path, strlen(path)))
      continue;
    DT_TRY(dt_map_put(&visited, &findings->arena, path, strlen(path), zarr));
    dt_status status = visit(zarr, findings, path);
    is_pending |= status == DT_PENDING;
    if (status == DT_CORRUPT)
      dt_warn(zarr->dataset, "A part of the store was left out: %s", dt_last_error());
    else if (status != DT_PENDING && status != DT_NOT_FOUND)
      DT_TRY(status);
  }
  return is_pending ? DT_PENDING : DT_OK;
}

/* A group that says nothing about itself: whatever images a zip or consolidated metadata shows in it. */
static dt_status list_plain_group(dt_zarr *zarr) {
  findings findings = {0};
  dt_status status = visit_nodes(zarr, &findings, find_image_group);
  if (status == DT_OK)
    status = visit_nodes(zarr, &findings, list_node);
  dt_arena_free(&findings.arena);
  if (status == DT_OK && !dt_image_count(zarr->dataset))
    return dt_fail(DT_UNSUPPORTED,
                   "this Zarr group is not an image, and lists none; open an image or array inside it");
  return status;
}

static dt_status list_plain(dt_zarr *zarr) {
  const cJSON *array, *labels = dt_ngff_get(zarr->attributes, "labels");
  dt_status status = dt_zarr_array_document(zarr->store, "", DT_ZARR_OPTIONAL, &array);
  /* Only now is it certain that "labels" is not an array's own attribute. */
  if (status == DT_NOT_FOUND && cJSON_IsString(dt_json_first(labels)))
    return list_members(zarr, labels, DT_ZARR_LABELS);
  zarr->dataset->format_name = "zarr";
  if (status == DT_NOT_FOUND)
    return list_plain_group(zarr);
  DT_TRY(status);
  return dt_zarr_list(zarr, "", (dt_zarr_id){DT_ZARR_ARRAY, 0, ""});
}

dt_status dt_zarr_list_root(dt_zarr *zarr) {
  dt_status status = dt_zarr_attributes(zarr->store, "", DT_ZARR_OPTIONAL, &zarr->attributes);
  if (status != DT_NOT_FOUND)
    DT_TRY(status);
  const cJSON *attributes = zarr->attributes;
  const cJSON *plate = dt_ngff_get(attributes, "plate");
  const cJSON *fields = dt_json_get(dt_ngff_get(attributes, "well"), "images");
  DT_JSON_EACH(step, dt_json_get(dt_ngff_get(attributes, "scene"), "coordinateTransformations")) {
    dt_ngff_skip_transform(zarr->dataset, step);
  }
  zarr->dataset->format_name = "ome-zarr";
  if (dt_json_get(plate, "wells"))
    return dt_ngff_list_plate(zarr, plate);
  if (dt_ngff_get(attributes, "multiscales") || dt_ngff_get(attributes, "image-label"))
    return list_multiscales(zarr, "", attributes);
  if (dt_ngff_get(attributes, "bioformats2raw.layout"))
    return list_series(zarr);
  return dt_json_first(fields) ? list_members(zarr, fields, DT_ZARR_MULTISCALE) : list_plain(zarr);
}
