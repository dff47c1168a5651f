/* An array's metadata, from .zarray or zarr.json. */
#include "formats/zarr/array.h"

#include <string.h>

const char *dt_zarr_extension_name(const cJSON *extension) {
  return cJSON_IsString(extension) ? extension->valuestring : dt_json_text(extension, "name", "");
}

dt_status dt_zarr_parse_shape(const cJSON *list, const char *name, uint32_t rank, dt_zarr_shape shape) {
  if (!cJSON_IsArray(list) || dt_json_length(list) != rank)
    return dt_fail(DT_CORRUPT, "%s is not a list with one size for each axis", name);
  for (uint32_t axis = 0; axis <= DT_MAX_RANK; axis++)
    shape[axis] = 1;
  uint32_t axis = 0;
  DT_JSON_EACH(size, list) {
    double number;
    if (dt_json_number(size, &number) && number > DT_MAX_SIDE_PIXELS)
      return dt_fail(DT_LIMIT, "%s has a size above the limit of %llu", name, DT_MAX_SIDE_PIXELS);
    if (!dt_json_index(size, DT_MAX_SIDE_PIXELS, &shape[axis]) || !shape[axis])
      return dt_fail(DT_CORRUPT, "%s has a size that is not a whole number above 0", name);
    axis++;
  }
  return DT_OK;
}

static dt_status parse_separator(const char *text, dt_zarr_array *array) {
  if (strcmp(text, ".") != 0 && strcmp(text, "/") != 0)
    return dt_fail(DT_CORRUPT, "the separator \"%s\" is neither \".\" nor \"/\"", text);
  array->separator = *text;
  return DT_OK;
}

static dt_status parse_version_2_grid(const cJSON *document, dt_zarr_array *array) {
  DT_TRY(dt_zarr_parse_shape(dt_json_get(document, "chunks"), "chunks", array->rank, array->blocks[0].shape));
  return parse_separator(dt_json_text(document, "dimension_separator", "."), array);
}

/* An unknown member may change what the chunks mean. */
static dt_status check_understood(const cJSON *document) {
  static const char *const KNOWN[] = {
      "zarr_format",        "node_type", "shape",      "data_type",       "chunk_grid",          "fill_value",
      "chunk_key_encoding", "codecs",    "attributes", "dimension_names", "storage_transformers"};
  for (const cJSON *member = document->child; member; member = member->next) {
    bool is_understood = cJSON_IsNull(member) || cJSON_IsFalse(dt_json_get(member, "must_understand"));
    for (size_t i = 0; i < DT_COUNT(KNOWN); i++)
      is_understood |= strcmp(member->string, KNOWN[i]) == 0;
    if (!is_understood)
      return dt_fail(DT_UNSUPPORTED, "the extension \"%s\" is not supported", member->string);
  }
  const cJSON *transformer = dt_json_first(dt_json_get(document, "storage_transformers"));
  if (transformer)
    return dt_fail(DT_UNSUPPORTED, "the storage transformer \"%s\" is not supported",
                   dt_zarr_extension_name(transformer));
  return DT_OK;
}

static dt_status parse_version_3_grid(const cJSON *document, dt_zarr_array *array) {
  DT_TRY(check_understood(document));
  const cJSON *grid = dt_json_get(document, "chunk_grid"),
              *keys = dt_json_get(document, "chunk_key_encoding");
  if (!grid || !keys)
    return dt_fail(DT_CORRUPT, "chunk_grid or chunk_key_encoding is missing");
  if (strcmp(dt_zarr_extension_name(grid), "regular") != 0)
    return dt_fail(DT_UNSUPPORTED, "the chunk grid \"%s\" is not supported", dt_zarr_extension_name(grid));
  DT_TRY(dt_zarr_parse_shape(dt_json_get(dt_json_get(grid, "configuration"), "chunk_shape"), "chunk_shape",
                             array->rank, array->blocks[0].shape));
  const char *encoding = dt_zarr_extension_name(keys);
  array->has_key_prefix = strcmp(encoding, "default") == 0;
  if (!array->has_key_prefix && strcmp(encoding, "v2") != 0)
    return dt_fail(DT_UNSUPPORTED, "the chunk key encoding \"%s\" is not supported", encoding);
  const char *usual = array->has_key_prefix ? "/" : ".";
  return parse_separator(dt_json_text(dt_json_get(keys, "configuration"), "separator", usual), array);
}

dt_status dt_zarr_parse_array(const cJSON *document, unsigned version, dt_zarr_array *array) {
  uint32_t stated_version;
  if (dt_json_index(dt_json_get(document, "zarr_format"), UINT32_MAX, &stated_version) &&
      stated_version != version)
    return dt_fail(DT_UNSUPPORTED, "zarr_format is %u, where only %u is supported", stated_version, version);
  array->document = document;
  const cJSON *shape = dt_json_get(document, "shape");
  array->rank = dt_json_length(shape);
  if (array->rank > DT_MAX_RANK)
    return dt_fail(DT_UNSUPPORTED, "%u axes are too many for an image", array->rank);
  DT_TRY(dt_zarr_parse_shape(shape, "shape", array->rank, array->shape));

  dt_zarr_type type;
  DT_TRY(dt_zarr_parse_type(dt_json_get(document, version == 3 ? "data_type" : "dtype"), &type));
  DT_TRY(dt_widened_dtype((dt_sample_kind)type.kind, type.bytes * 8U, &array->dtype));
  DT_TRY(dt_zarr_parse_fill(dt_json_get(document, "fill_value"), type, array->fill));
  array->chunk = (dt_chunk){.samples = 1,
                            .bits = (uint8_t)(type.bytes * 8),
                            .kind = type.kind,
                            .big_endian = type.big_endian,
                            .exact_size = true};

  DT_TRY(version == 3 ? parse_version_3_grid(document, array) : parse_version_2_grid(document, array));
  return dt_zarr_parse_codecs(array, version);
}

/* Moves y and x behind the other axes, which keep their stored order. Axes of size 1 do not count. */
static dt_status add_transposition(dt_zarr_array *array) {
  const dt_zarr_block *block = &array->blocks[array->shard_depth];
  dt_zarr_shape shape = {0};
  uint8_t places[DT_MAX_RANK]; /* 0 for the other axes, 1 for y and 2 for x */
  uint8_t rank = 0;
  bool is_in_order = true;
  for (uint32_t i = 0; i < array->rank; i++) {
    uint8_t axis = block->order[i];
    if (block->shape[axis] == 1)
      continue;
    places[rank] = axis == array->roles.axis[DT_ZARR_X] ? 2 : axis == array->roles.axis[DT_ZARR_Y];
    is_in_order &= rank == 0 || places[rank - 1] <= places[rank];
    shape[rank++] = block->shape[axis];
  }
  if (is_in_order)
    return DT_OK;
  dt_step *step;
  DT_TRY(dt_chunk_add_step(&array->chunk, DT_CODEC_TRANSPOSE, &step));
  memcpy(step->transpose.shape, shape, sizeof step->transpose.shape);
  step->transpose.element_bytes = array->chunk.bits / 8;
  for (uint8_t place = 0; place < 3; place++)
    for (uint8_t i = 0; i < rank; i++)
      if (places[i] == place)
        step->transpose.order[step->transpose.rank++] = i;
  return DT_OK;
}

dt_status dt_zarr_assign_roles(dt_zarr_array *array, dt_zarr_roles roles) {
  const dt_zarr_block *block = &array->blocks[array->shard_depth];
  array->roles = roles;
  array->chunk.width = block->shape[roles.axis[DT_ZARR_X]];
  array->chunk.height = block->shape[roles.axis[DT_ZARR_Y]];
  array->chunk.planes = 1;
  for (uint32_t i = array->rank; i-- > 0;) {
    uint8_t axis = block->order[i];
    if (array->shape[axis] > 1 && !memchr(roles.axis, axis, sizeof roles.axis))
      return dt_fail(DT_UNSUPPORTED, "it has more axes than x, y, z, c and t");
    if (axis == roles.axis[DT_ZARR_X] || axis == roles.axis[DT_ZARR_Y])
      continue;
    array->plane_strides[axis] = array->chunk.planes;
    array->chunk.planes *= block->shape[axis];
  }
  return add_transposition(array);
}
