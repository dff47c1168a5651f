/* Reading a store's files. */
#include "formats/zarr/store.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define INFLATED_BUDGET_BYTES (16 * DT_MIB)

/* Joins two paths that are safe already. */
static dt_status concatenate(const char *folder, const char *name, dt_zarr_path path) {
  int length = snprintf(path, DT_MAX_KEY_BYTES, "%s%s%s", folder, *folder && *name ? "/" : "", name);
  if (length < 0 || (unsigned)length >= DT_MAX_KEY_BYTES)
    return dt_fail(DT_LIMIT, "a Zarr path is longer than the limit of %u bytes", DT_MAX_KEY_BYTES);
  return DT_OK;
}

dt_status dt_zarr_join(const char *folder, const char *name, dt_zarr_path path) {
  /* A name may go up from its group, as long as it stays in the store. */
  dt_zarr_path joined;
  DT_TRY(concatenate(*name == '/' ? "" : folder, name, joined));
  return dt_resolve_key("", joined, path);
}

dt_status dt_zarr_join_number(const char *folder, uint32_t number, dt_zarr_path path) {
  char name[sizeof "4294967295"];
  (void)snprintf(name, sizeof name, "%u", number);
  return concatenate(folder, name, path);
}

static dt_status find_entry(const dt_zarr_store *store, const char *key, const dt_zip_entry **entry) {
  *entry = dt_zip_find(&store->zip, key);
  return *entry ? DT_OK : dt_fail(DT_NOT_FOUND, "the zip has no entry %s", key);
}

dt_status dt_zarr_use_file(dt_zarr_store *store, const char *path, uint64_t max_bytes, dt_zarr_file_user *use,
                           void *context) {
  dt_zarr_path key;
  DT_TRY(concatenate(store->root, path, key));
  if (!store->zip.file) {
    dt_file *file;
    dt_bytes contents;
    DT_TRY(dt_files_get(store->dataset->files, key, DT_ABSENCE_PROBED, &file));
    DT_TRY(dt_read_whole(file, max_bytes, &contents));
    return use(context, contents);
  }
  const dt_zip_entry *entry;
  uint8_t *contents;
  DT_TRY(find_entry(store, key, &entry));
  DT_TRY(dt_zip_extract(&store->zip, entry, max_bytes, &contents));
  dt_status status = use(context, (dt_bytes){contents, (size_t)entry->size});
  free(contents);
  return status;
}

/* Keeps the latest shard, and earlier ones as far as the budget goes. */
static void trim_inflated(dt_zarr_store *store) {
  uint64_t total_bytes = 0;
  for (size_t i = 0; i < DT_ZARR_INFLATED_SHARDS && store->inflated[i].entry; i++) {
    total_bytes += store->inflated[i].entry->size;
    if (i > 0 && (total_bytes > INFLATED_BUDGET_BYTES || i + 1 == DT_ZARR_INFLATED_SHARDS)) {
      free(store->inflated[i].contents);
      store->inflated[i] = (struct dt_zarr_inflated){0};
    }
  }
}

/* A deflated shard has no ranges to fetch, so it is inflated here and its chunks are handed on as bytes. */
static dt_status inflate_shard(dt_zarr_store *store, const dt_zip_entry *entry, const uint8_t **contents) {
  size_t at = 0;
  while (store->inflated[at].entry && store->inflated[at].entry != entry)
    at++;
  struct dt_zarr_inflated latest = {entry, store->inflated[at].contents};
  if (!latest.contents)
    DT_TRY(dt_zip_extract(&store->zip, entry, DT_MAX_CHUNK_BYTES, &latest.contents));
  memmove(store->inflated + 1, store->inflated, at * sizeof latest);
  store->inflated[0] = latest;
  trim_inflated(store);
  *contents = latest.contents;
  return DT_OK;
}

dt_status dt_zarr_find_object(dt_zarr_store *store, const char *path, bool is_shard, dt_zarr_path key,
                              dt_zarr_object *object) {
  DT_TRY(concatenate(store->root, path, key));
  if (!store->zip.file) {
    *object = (dt_zarr_object){.key = key, .size = DT_WHOLE_FILE};
    return DT_OK;
  }
  const dt_zip_entry *entry;
  DT_TRY(find_entry(store, key, &entry));
  if (is_shard && dt_zip_is_deflated(entry)) {
    *object = (dt_zarr_object){.size = entry->size};
    return inflate_shard(store, entry, &object->memory);
  }
  *object = (dt_zarr_object){.key = dt_file_key(store->zip.file), .size = entry->stored_size, .entry = entry};
  return dt_zip_locate(&store->zip, entry, &object->offset);
}

dt_status dt_zarr_read_edge(dt_zarr_store *store, const dt_zarr_object *shard, bool at_start, uint64_t size,
                            dt_bytes *bytes) {
  size = DT_MIN(size, shard->size);
  uint64_t offset = shard->offset + (at_start ? 0 : shard->size - size);
  if (shard->memory) {
    *bytes = (dt_bytes){shard->memory + offset, (size_t)size};
    return DT_OK;
  }
  dt_file *file = store->zip.file;
  if (!file)
    DT_TRY(dt_files_get(store->dataset->files, shard->key, DT_ABSENCE_FILLED, &file));
  if (shard->size == DT_WHOLE_FILE && !at_start)
    return dt_read_tail(file, size, bytes);
  return dt_read_some(file, offset, size, bytes);
}

dt_status dt_zarr_probe_chunk(dt_zarr_store *store, const char *path) {
  dt_zarr_path key;
  DT_TRY(concatenate(store->root, path, key));
  const dt_zip_entry *entry;
  if (store->zip.file)
    return find_entry(store, key, &entry);
  dt_file *file;
  dt_bytes contents;
  DT_TRY(dt_files_get(store->dataset->files, key, DT_ABSENCE_FILLED, &file));
  return dt_read_whole(file, DT_MAX_CHUNK_BYTES, &contents);
}
