/* Which images a store holds. */
#include "formats/zarr/ngff.h"

#include <string.h>

#include "base/text.h"

enum { MAX_PROBED_GROUPS = 65536, MAX_PROBES_AT_ONCE = 256 };

dt_status dt_zarr_list(dt_zarr *zarr, const char *name, dt_zarr_id id) {
  dt_arena scratch = {0};
  const char *text = dt_zarr_keep_id(&scratch, id);
  dt_status status = text ? dt_list_image(zarr->dataset, name, text, DT_ROLE_MAIN) : dt_out_of_memory();
  dt_arena_free(&scratch);
  return status;
}

static dt_status probe_numbered(dt_zarr *zarr, const char *folder, uint32_t number) {
  dt_zarr_path path;
  const cJSON *attributes;
  DT_TRY(dt_zarr_join_number(folder, number, path));
  DT_TRY(dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &attributes));
  return dt_ngff_get(attributes, "multiscales") ? DT_OK : DT_NOT_FOUND;
}

dt_status dt_zarr_count_numbered(dt_zarr *zarr, const char *folder, uint32_t *count) {
  for (*count = 0; *count < MAX_PROBED_GROUPS; ++*count) {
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
  return dt_fail(DT_LIMIT, "there are more unlisted images than the limit of %d", MAX_PROBED_GROUPS);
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
  DT_JSON_EACH(path, dt_ngff_get(attributes, "series")) {
    if (!cJSON_IsString(path))
      return dt_fail(DT_CORRUPT, "\"series\" is not a list of paths");
    DT_TRY(list_one_series(zarr, count++, path->valuestring));
  }
  return count ? DT_OK : list_numbered_series(zarr);
}

static dt_status list_multiscales(dt_zarr *zarr, const char *path, const cJSON *attributes) {
  const cJSON *list = dt_ngff_get(attributes, "multiscales");
  const char *group_name = *path ? path : dt_json_text(dt_ngff_get(attributes, "omero"), "name", "");
  uint32_t count = 0;
  DT_JSON_EACH(multiscale, list) {
    const char *name = dt_json_text(multiscale, "name", "");
    /* ome-zarr-py names an image after its group, which at the root is "/". */
    bool has_name = *name && strcmp(name, "/") != 0;
    DT_TRY(dt_zarr_list(zarr, has_name ? name : group_name, (dt_zarr_id){DT_ZARR_MULTISCALE, count++, path}));
  }
  /* Opening this one says what is wrong. */
  return count ? DT_OK : dt_zarr_list(zarr, group_name, (dt_zarr_id){DT_ZARR_MULTISCALE, 0, path});
}

/* The fields of a well, or the members of a "labels" group. */
static dt_status list_members(dt_zarr *zarr, const cJSON *list, dt_zarr_kind kind) {
  DT_JSON_EACH(member, list) {
    const char *path = cJSON_IsString(member) ? member->valuestring : dt_json_text(member, "path", NULL);
    if (!path)
      return dt_fail(DT_CORRUPT, "the group lists an image without a path");
    DT_TRY(dt_zarr_list(zarr, path, (dt_zarr_id){kind, 0, path}));
  }
  return DT_OK;
}

/* Whether a group above the node is an image, of which the node is then a level or a label. */
static bool is_part_of_image(dt_zarr *zarr, dt_zarr_path path) {
  bool is_part = false;
  for (char *slash = strchr(path, '/'); slash && !is_part; slash = strchr(slash + 1, '/')) {
    const cJSON *attributes;
    *slash = 0;
    is_part = dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &attributes) == DT_OK &&
              dt_ngff_get(attributes, "multiscales");
    *slash = '/';
  }
  return is_part;
}

static dt_status list_known_file(dt_zarr *zarr, const char *file) {
  dt_zarr_path path;
  const cJSON *node;
  DT_TRY(dt_zarr_join(file, "..", path));
  if (!*path || is_part_of_image(zarr, path))
    return DT_OK;
  bool is_version_3 = dt_ends_with(file, "/zarr.json");
  if (is_version_3 || dt_ends_with(file, "/.zattrs")) {
    DT_TRY(dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &node));
    if (dt_ngff_get(node, "multiscales")) {
      zarr->dataset->format_name = "ome-zarr";
      return list_multiscales(zarr, path, node);
    }
  }
  if (!is_version_3 && !dt_ends_with(file, "/.zarray"))
    return DT_OK;
  DT_TRY(dt_zarr_array_document(zarr->store, path, DT_ZARR_OPTIONAL, &node));
  dt_zarr_type type;
  bool is_picture =
      dt_json_length(dt_json_get(node, "shape")) >= 2 &&
      dt_zarr_parse_type(dt_json_get(node, is_version_3 ? "data_type" : "dtype"), &type) == DT_OK;
  return is_picture ? dt_zarr_list(zarr, path, (dt_zarr_id){DT_ZARR_ARRAY, 0, path}) : DT_OK;
}

/* A group that says nothing about itself: whatever images a zip or consolidated metadata shows in it. */
static dt_status list_plain_group(dt_zarr *zarr) {
  const dt_buffer *known = &zarr->store->known;
  bool is_pending = false;
  for (size_t i = 0; i < DT_ITEM_COUNT(*known, const char *); i++) {
    dt_status status = list_known_file(zarr, DT_ITEMS(*known, const char *)[i]);
    is_pending |= status == DT_PENDING;
    if (status == DT_CORRUPT)
      dt_warn(zarr->dataset, "A part of the store was left out: %s", dt_last_error());
    else if (status != DT_PENDING && status != DT_NOT_FOUND)
      DT_TRY(status);
  }
  if (is_pending)
    return DT_PENDING;
  if (!dt_image_count(zarr->dataset))
    return dt_fail(DT_UNSUPPORTED,
                   "this Zarr group is not an image, and lists none; open an image or array inside it");
  return DT_OK;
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
  zarr->dataset->format_name = "ome-zarr";
  if (dt_json_get(plate, "wells"))
    return dt_ngff_list_plate(zarr, plate);
  if (dt_ngff_get(attributes, "multiscales") || dt_ngff_get(attributes, "image-label"))
    return list_multiscales(zarr, "", attributes);
  if (dt_ngff_get(attributes, "bioformats2raw.layout"))
    return list_series(zarr);
  return dt_json_first(fields) ? list_members(zarr, fields, DT_ZARR_MULTISCALE) : list_plain(zarr);
}
