/* Finding a store's root, and reading each of its JSON documents once. */
#include "formats/zarr/store.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* A zip's metadata is fetched in one go if there is this little of it. */
enum { FEW_DOCUMENTS = 64, SMALL_DOCUMENT_BYTES = 65536 };

static const char *const METADATA_NAMES[] = {"zarr.json", ".zattrs", ".zmetadata", ".zarray", ".zgroup"};

/* Beyond this, consolidated metadata takes longer to fetch than the few parts of it that are needed. */
static uint64_t max_bytes_of(const char *name) {
  return strcmp(name, ".zmetadata") == 0 ? 4 * DT_MIB : DT_MAX_JSON_BYTES;
}

static const char *last_part(const char *key) {
  const char *slash = strrchr(key, '/');
  return slash ? slash + 1 : key;
}

bool dt_zarr_is_metadata(const char *key) {
  const char *name = last_part(key);
  for (size_t i = 0; i < DT_COUNT(METADATA_NAMES); i++)
    if (strcmp(name, METADATA_NAMES[i]) == 0)
      return true;
  return false;
}

/* Hosts of single-page sites answer every unknown path with their front page. */
static dt_status refuse_web_page(void *path, dt_bytes text) {
  size_t at = 0;
  while (at < text.size && (text.data[at] <= ' ' || text.data[at] >= 0x80)) /* or a byte-order mark */
    at++;
  if (at < text.size && text.data[at] == '<')
    return dt_fail(DT_NOT_FOUND, "the host gave a web page for %s: it is missing, or needs a login",
                   (const char *)path);
  return DT_OK;
}

/* Documents */

typedef struct document_request {
  dt_zarr_store *store;
  char *path;
  const cJSON *document;
} document_request;

static void delete_document(void *document) {
  cJSON_Delete(document);
}

static dt_status keep_document(dt_zarr_store *store, const char *path, const cJSON *document) {
  return dt_map_put(&store->documents, &store->dataset->arena, path, strlen(path), (void *)document);
}

static dt_status parse_document(void *context, dt_bytes text) {
  document_request *request = context;
  dt_zarr_store *store = request->store;
  DT_TRY(refuse_web_page(request->path, text));
  dt_json_document parsed;
  dt_status status = dt_json_parse(text, &parsed);
  cJSON *document = parsed.tree;
  if (status == DT_OK && !cJSON_IsObject(document))
    status = dt_fail(DT_CORRUPT, "not a JSON object");
  if (status == DT_OK && store->json_bytes + parsed.memory_bytes > DT_MAX_STORE_JSON_BYTES)
    status = dt_fail(DT_LIMIT, "the store's metadata needs more than the limit of %llu MiB of memory",
                     DT_MAX_STORE_JSON_BYTES / DT_MIB);
  if (status != DT_OK) {
    cJSON_Delete(document);
    dt_prefix_error("%s", request->path);
    return status;
  }
  DT_TRY(dt_on_close(store->dataset, delete_document, document));
  store->json_bytes += parsed.memory_bytes;
  if (parsed.is_encoding_guessed)
    dt_warn(store->dataset, "%s is not UTF-8, and was read as Windows-1252", request->path);
  request->document = document;
  return keep_document(store, request->path, document);
}

static dt_status read_document(dt_zarr_store *store, const char *folder, const char *name, dt_zarr_need need,
                               const cJSON **document) {
  dt_zarr_path path;
  DT_TRY(dt_zarr_join(folder, name, path));
  document_request request = {store, path, dt_map_get(&store->documents, path, strlen(path))};
  if (!request.document && store->is_consolidated && need == DT_ZARR_OPTIONAL)
    return dt_fail(DT_NOT_FOUND, "the consolidated metadata has no %s", path);
  if (!request.document)
    DT_TRY(dt_zarr_use_file(store, path, max_bytes_of(name), parse_document, &request));
  *document = request.document;
  return DT_OK;
}

static const char *attributes_name(const dt_zarr_store *store) {
  return store->version == 3 ? "zarr.json" : ".zattrs";
}

dt_status dt_zarr_attributes(dt_zarr_store *store, const char *path, dt_zarr_need need,
                             const cJSON **attributes) {
  DT_TRY(read_document(store, path, attributes_name(store), need, attributes));
  if (store->version == 3)
    *attributes = dt_json_get(*attributes, "attributes");
  return DT_OK;
}

bool dt_zarr_has_attributes(const dt_zarr_store *store, const char *path) {
  dt_zarr_path file;
  return dt_zarr_join(path, attributes_name(store), file) == DT_OK &&
         dt_map_get(&store->documents, file, strlen(file));
}

dt_status dt_zarr_array_document(dt_zarr_store *store, const char *path, dt_zarr_need need,
                                 const cJSON **document) {
  DT_TRY(read_document(store, path, store->version == 3 ? "zarr.json" : ".zarray", need, document));
  if (dt_json_is(*document, "node_type", "group"))
    return dt_fail(DT_NOT_FOUND, "\"%s\" is a Zarr group, not an array", path);
  return DT_OK;
}

/* Consolidated metadata */

/* Version 2 lists files and version 3 nodes. A document that was read on its own is the more recent. */
static dt_status adopt_consolidated(dt_zarr_store *store, const cJSON *members) {
  if (!cJSON_IsObject(members))
    return DT_OK;
  store->is_consolidated = true;
  store->known.size = 0;
  for (const cJSON *member = members->child; member; member = member->next) {
    dt_zarr_path path;
    if (!cJSON_IsObject(member) ||
        dt_zarr_join(member->string, store->version == 3 ? "zarr.json" : "", path) != DT_OK)
      continue;
    if (!dt_map_get(&store->documents, path, strlen(path)))
      DT_TRY(keep_document(store, path, member));
    const char *name = dt_arena_copy(&store->dataset->arena, path, strlen(path));
    DT_TRY(name ? dt_buffer_append(&store->known, (const void *)&name, sizeof name) : dt_out_of_memory());
  }
  return DT_OK;
}

static dt_status read_consolidated(dt_zarr_store *store) {
  const cJSON *document;
  if (store->version == 3) {
    DT_TRY(read_document(store, "", "zarr.json", DT_ZARR_NAMED, &document));
    return adopt_consolidated(store, dt_json_get(dt_json_get(document, "consolidated_metadata"), "metadata"));
  }
  bool is_pending = read_document(store, "", ".zattrs", DT_ZARR_NAMED, &document) == DT_PENDING;
  dt_status status = read_document(store, "", ".zmetadata", DT_ZARR_NAMED, &document);
  if (is_pending || status == DT_PENDING)
    return DT_PENDING;
  if (status == DT_OK)
    return adopt_consolidated(store, dt_json_get(document, "metadata"));
  if (status != DT_NOT_FOUND && status != DT_LIMIT)
    dt_warn(store->dataset, "The consolidated metadata was not used: %s", dt_last_error());
  return DT_OK;
}

/* The root */

static void close_store(void *object) {
  dt_zarr_store *store = object;
  dt_zip_close(&store->zip);
  dt_buffer_free(&store->known);
  for (size_t i = 0; i < DT_ZARR_INFLATED_SHARDS; i++)
    free(store->inflated[i].contents);
}

/* Asks for some of METADATA_NAMES at once, and takes the version from the first that is there. */
static dt_status probe_folder(dt_zarr_store *store, size_t first_name, size_t end_name) {
  dt_status found = DT_NOT_FOUND;
  for (size_t i = first_name; i < end_name; i++) {
    const char *name = METADATA_NAMES[i];
    dt_status status = dt_zarr_use_file(store, name, max_bytes_of(name), refuse_web_page, (void *)name);
    if (found != DT_NOT_FOUND)
      continue;
    if (status != DT_OK && status != DT_PENDING && status != DT_NOT_FOUND)
      return status;
    found = status;
    store->version = i == 0 ? 3 : 2;
  }
  return found;
}

static dt_status find_in_folder(dt_zarr_store *store) {
  /* Images and plates show in the first three, which leaves a plate one more request of its four. */
  dt_status status = probe_folder(store, 0, 3);
  if (status == DT_NOT_FOUND)
    status = probe_folder(store, 3, DT_COUNT(METADATA_NAMES));
  if (status == DT_NOT_FOUND)
    return dt_fail(DT_NOT_FOUND, "no Zarr metadata (zarr.json, .zattrs or .zarray) was found; "
                                 "some hosts hide names that start with a dot");
  return status;
}

static bool is_zipped_metadata(const dt_zip_entry *entry) {
  return dt_zarr_is_metadata(entry->name) && strncmp(entry->name, "__MACOSX/", 9) != 0;
}

/* The root is the deepest folder that holds all the metadata. */
static dt_status find_zipped_root(dt_zarr_store *store, size_t *prefix_bytes) {
  const dt_zip_entry *entries = DT_ITEMS(store->zip.entries, dt_zip_entry);
  const char *first = NULL;
  size_t shortest_folder = SIZE_MAX;
  for (size_t i = 0; i < DT_ITEM_COUNT(store->zip.entries, dt_zip_entry); i++) {
    const char *name = entries[i].name;
    if (!is_zipped_metadata(&entries[i]))
      continue;
    size_t folder_bytes = (size_t)(last_part(name) - name);
    if (!first) {
      first = name;
      *prefix_bytes = folder_bytes;
    }
    size_t shared = 0;
    for (size_t at = 0; at < *prefix_bytes && name[at] == first[at]; at++)
      if (name[at] == '/')
        shared = at + 1;
    *prefix_bytes = shared;
    bool is_version_3 = name[folder_bytes] == 'z';
    if (folder_bytes < shortest_folder || (folder_bytes == shortest_folder && is_version_3)) {
      shortest_folder = folder_bytes;
      store->version = is_version_3 ? 3 : 2;
    }
  }
  if (!first)
    return dt_fail(DT_UNSUPPORTED, "the zip holds no Zarr store; unpack it and open the image inside");
  store->root = dt_arena_copy(&store->dataset->arena, first, *prefix_bytes - (*prefix_bytes > 0));
  return store->root ? DT_OK : dt_out_of_memory();
}

static dt_status find_in_zip(dt_zarr_store *store, dt_file *file) {
  DT_TRY(dt_zip_open(&store->zip, file));
  size_t prefix_bytes = 0;
  DT_TRY(find_zipped_root(store, &prefix_bytes));
  if (store->zip.unsafe_names)
    dt_warn(store->dataset, "Zip entries whose names point outside the archive were ignored");
  for (size_t i = 0; i < DT_ITEM_COUNT(store->zip.entries, dt_zip_entry); i++) {
    const dt_zip_entry *entry = &DT_ITEMS(store->zip.entries, dt_zip_entry)[i];
    if (!is_zipped_metadata(entry))
      continue;
    const char *path = entry->name + prefix_bytes;
    DT_TRY(dt_buffer_append(&store->known, (const void *)&path, sizeof path));
  }
  return DT_OK;
}

static void foresee_zipped_metadata(const dt_zarr_store *store) {
  if (DT_ITEM_COUNT(store->known, const char *) > FEW_DOCUMENTS)
    return;
  for (size_t i = 0; i < DT_ITEM_COUNT(store->zip.entries, dt_zip_entry); i++) {
    const dt_zip_entry *entry = &DT_ITEMS(store->zip.entries, dt_zip_entry)[i];
    if (is_zipped_metadata(entry) && entry->stored_size <= SMALL_DOCUMENT_BYTES)
      dt_zip_foresee(&store->zip, entry);
  }
}

static dt_status find_store(const dt_probe *probe, dt_zarr_store *store) {
  if (probe->file && dt_zip_detect(probe->head))
    return find_in_zip(store, probe->file);
  const char *root = probe->file ? probe->folder : probe->key;
  store->root = root;
  store->version = dt_ends_with(probe->key, "zarr.json") ? 3 : 2;
  if (!probe->file)
    DT_TRY(find_in_folder(store));
  store->root = dt_arena_copy(&store->dataset->arena, root, strlen(root));
  return store->root ? DT_OK : dt_out_of_memory();
}

static dt_status create_store(dt_dataset *dataset, const dt_probe *probe, dt_zarr_store **store) {
  dt_zarr_store found = {.dataset = dataset};
  dt_status status = find_store(probe, &found);
  dt_zarr_store *kept = status == DT_OK ? dt_arena_alloc(&dataset->arena, 1, sizeof *kept) : NULL;
  if (!kept) {
    close_store(&found);
    return status == DT_OK ? dt_out_of_memory() : status;
  }
  *kept = found;
  DT_TRY(dt_on_close(dataset, close_store, kept));
  *store = kept;
  return DT_OK;
}

dt_status dt_zarr_open_store(dt_dataset *dataset, const dt_probe *probe, dt_zarr_store **store) {
  if (!*store)
    DT_TRY(create_store(dataset, probe, store));
  if ((*store)->is_consolidated)
    return DT_OK;
  foresee_zipped_metadata(*store);
  /* With the attributes in hand, asking for .zmetadata would cost the round trip that it saves. */
  if (probe->file && dt_ends_with(probe->key, ".zattrs"))
    return DT_OK;
  return read_consolidated(*store);
}
