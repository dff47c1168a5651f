/* Finds the chunks of a region: by key, then down through the indexes of shards. */
#include "formats/zarr/array.h"

#include <stdio.h>
#include <string.h>

#include "base/crc32c.h"

typedef struct search {
  dt_zarr_store *store;
  dt_zarr_array *array;
  dt_plan *plan;
  dt_zarr_shape position; /* of the region's first element */
  bool is_pending;        /* the search goes on, so that all that is missing comes in one round trip */
  bool has_missed;        /* a chunk was absent under both separators */
} search;

/* A shard whose index has been read. */
typedef struct shard {
  const dt_zarr_object *object;
  const uint8_t *index;
} shard;

static dt_status visit_blocks(search *search, uint32_t depth, const shard *parent, dt_box area);

static dt_status chunk_path(const dt_zarr_array *array, char separator, const dt_zarr_shape position,
                            dt_zarr_path path) {
  char name[2 + DT_MAX_RANK * sizeof ".4294967295"] = "0";
  int length = 0;
  if (array->has_key_prefix)
    name[length++] = 'c';
  for (uint32_t axis = 0; axis < array->rank; axis++) {
    if (length)
      name[length++] = separator;
    length += snprintf(name + length, sizeof name - (size_t)length, "%u",
                       position[axis] / array->blocks[0].shape[axis]);
  }
  return dt_zarr_join(array->path, name, path);
}

/* Looks for a chunk under both separators. DT_NOT_FOUND leaves the question open. */
static dt_status settle_separator(search *search, const dt_zarr_shape position) {
  /* One chunk is usually enough to tell. */
  if (search->is_pending && !search->has_missed)
    return DT_PENDING;
  dt_status result = DT_NOT_FOUND;
  for (const char *separator = "./"; *separator; separator++) {
    dt_zarr_path path;
    DT_TRY(chunk_path(search->array, *separator, position, path));
    dt_status status = dt_zarr_probe_chunk(search->store, path);
    if (status == DT_OK) {
      search->array->separator = *separator;
      search->array->separator_is_guess = false;
      return DT_OK;
    }
    if (status == DT_PENDING)
      result = status;
    else if (status != DT_NOT_FOUND)
      return status;
  }
  search->has_missed |= result == DT_NOT_FOUND;
  return result;
}

static dt_status add_chunk(const search *search, const dt_zarr_object *object, const dt_zarr_shape position) {
  const dt_zarr_array *array = search->array;
  dt_chunk chunk = array->chunk;
  uint32_t x = position[array->roles.axis[DT_ZARR_X]], y = position[array->roles.axis[DT_ZARR_Y]];
  dt_placement placement = {.x = x - x % chunk.width, .y = y - y % chunk.height};
  chunk.keep_width = DT_MIN(chunk.width, dt_zarr_size(array, DT_ZARR_X) - placement.x);
  chunk.keep_height = DT_MIN(chunk.height, dt_zarr_size(array, DT_ZARR_Y) - placement.y);
  for (uint32_t axis = 0; axis < array->rank; axis++)
    placement.plane +=
        position[axis] % array->blocks[array->shard_depth].shape[axis] * array->plane_strides[axis];

  if (object->memory) {
    placement.extra = (dt_bytes){object->memory + object->offset, (size_t)object->size};
  } else {
    placement.key = object->key;
    placement.offset = object->offset;
    placement.size = object->size;
  }
  if (object->entry && object->entry->size / 2 > array->max_stored_bytes)
    return dt_fail(DT_CORRUPT, "the zip entry is far longer than a chunk of this array can be");
  if (object->entry)
    DT_TRY(dt_zip_prepend_steps(object->entry, &chunk));
  return dt_plan_add(search->plan, &chunk, &placement);
}

static dt_status read_index(search *search, const dt_zarr_block *block, shard *shard) {
  dt_bytes index;
  DT_TRY(dt_zarr_read_edge(search->store, shard->object, block->index_at_start, block->index_bytes, &index));
  if (index.size < block->index_bytes)
    return dt_fail(DT_CORRUPT, "the shard is truncated: it is shorter than its index");
  if (block->index_has_crc) {
    index.size -= DT_ZARR_CRC_BYTES;
    if (dt_crc32c(index) != dt_load_uint(index.data + index.size, DT_ZARR_CRC_BYTES, false))
      return dt_fail(DT_CORRUPT, "the shard is damaged or truncated: its index fails its crc32c checksum");
  }
  shard->index = index.data;
  return DT_OK;
}

/* `area` is the part of the region that lies in the block, and `position` that of its first element. */
static dt_status visit_object(search *search, uint32_t depth, const dt_zarr_object *object,
                              const dt_zarr_shape position, dt_box area) {
  if (depth == search->array->shard_depth)
    return add_chunk(search, object, position);
  shard shard = {.object = object};
  DT_TRY(read_index(search, &search->array->blocks[depth], &shard));
  return visit_blocks(search, depth + 1, &shard, area);
}

static dt_status visit_file(search *search, const dt_zarr_shape position, dt_box area) {
  dt_zarr_array *array = search->array;
  if (array->separator_is_guess)
    DT_TRY(settle_separator(search, position));
  dt_zarr_path path, key;
  dt_zarr_object object;
  DT_TRY(chunk_path(array, array->separator, position, path));
  DT_TRY(dt_zarr_find_object(search->store, path, array->shard_depth > 0, key, &object));
  dt_status status = visit_object(search, 0, &object, position, area);
  if (status == DT_CORRUPT)
    dt_prefix_error("%s", path);
  return status;
}

static dt_status visit_entry(search *search, uint32_t depth, const shard *parent,
                             const dt_zarr_shape position, dt_box area) {
  const dt_zarr_block *inner = &search->array->blocks[depth], *outer = inner - 1;
  size_t number = 0;
  for (uint32_t i = 0; i < search->array->rank; i++) {
    uint8_t axis = outer->order[i];
    number = number * (outer->shape[axis] / inner->shape[axis]) +
             position[axis] % outer->shape[axis] / inner->shape[axis];
  }
  const uint8_t *entry = parent->index + number * DT_ZARR_INDEX_ENTRY_BYTES;
  uint64_t offset = dt_load_uint(entry, 8, outer->index_is_big_endian);
  uint64_t size = dt_load_uint(entry + 8, 8, outer->index_is_big_endian);
  if (offset == UINT64_MAX && size == UINT64_MAX)
    return DT_NOT_FOUND;
  const dt_zarr_object *whole = parent->object;
  if (!size || dt_add(offset, size) > DT_MIN(whole->size, INT64_MAX))
    return dt_fail(DT_CORRUPT, "the shard's index has an entry that is empty or lies outside the shard");
  dt_zarr_object part = {
      .key = whole->key, .offset = whole->offset + offset, .size = size, .memory = whole->memory};
  return visit_object(search, depth, &part, position, area);
}

/* Visits each of the blocks at `depth` that `area` touches. Those that are absent are left to read as fill.
 */
static dt_status visit_blocks(search *search, uint32_t depth, const shard *parent, dt_box area) {
  const dt_zarr_array *array = search->array;
  uint8_t x_axis = array->roles.axis[DT_ZARR_X], y_axis = array->roles.axis[DT_ZARR_Y];
  uint32_t width = array->blocks[depth].shape[x_axis], height = array->blocks[depth].shape[y_axis];
  dt_zarr_shape position;
  memcpy(position, search->position, sizeof position);
  dt_box part;
  for (part.y = area.y; part.y < area.y + area.height; part.y += part.height) {
    part.height = DT_MIN(height - part.y % height, area.y + area.height - part.y);
    for (part.x = area.x; part.x < area.x + area.width; part.x += part.width) {
      part.width = DT_MIN(width - part.x % width, area.x + area.width - part.x);
      position[x_axis] = part.x;
      position[y_axis] = part.y;
      dt_status status =
          parent ? visit_entry(search, depth, parent, position, part) : visit_file(search, position, part);
      search->is_pending |= status == DT_PENDING;
      if (status != DT_PENDING && status != DT_NOT_FOUND)
        DT_TRY(status);
    }
  }
  return DT_OK;
}

static uint64_t count_spanned(uint32_t start, uint32_t length, uint32_t step) {
  return (start + length - 1) / step - start / step + 1;
}

dt_status dt_zarr_locate(dt_zarr_store *store, dt_zarr_array *array, dt_plane plane, dt_plan *plan) {
  dt_box box = plan->box;
  if (count_spanned(box.x, box.width, array->chunk.width) *
          count_spanned(box.y, box.height, array->chunk.height) >
      DT_MAX_REGION_CHUNKS)
    return dt_fail(DT_LIMIT, "the region spans more than the limit of %u chunks; read it in parts",
                   DT_MAX_REGION_CHUNKS);
  search search = {.store = store, .array = array, .plan = plan};
  search.position[array->roles.axis[DT_ZARR_Z]] = plane.z;
  search.position[array->roles.axis[DT_ZARR_C]] = plane.c;
  search.position[array->roles.axis[DT_ZARR_T]] = plane.t;
  DT_TRY(visit_blocks(&search, 0, NULL, box));
  return search.is_pending ? DT_PENDING : DT_OK;
}
