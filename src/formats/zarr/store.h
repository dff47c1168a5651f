/* The files of a Zarr store, whether they are in a folder or in a zip.
 * A path names a group, an array or a file from the store's root, which is "". */
#ifndef DT_FORMATS_ZARR_STORE_H
#define DT_FORMATS_ZARR_STORE_H

#include "base/limits.h"
#include "containers/json/json.h"
#include "containers/zip/zip.h"
#include "formats/formats.h"

typedef char dt_zarr_path[DT_MAX_KEY_BYTES];

enum { DT_ZARR_INFLATED_SHARDS = 16 };

typedef struct dt_zarr_store {
  dt_dataset *dataset;
  const char *root; /* the key of the store's folder, or its folder in the zip */
  dt_zip zip;       /* zip.file is NULL for a folder */
  unsigned version; /* 2 or 3 */

  dt_map documents;     /* parsed JSON, by path */
  uint64_t json_bytes;  /* the memory that they take */
  bool is_consolidated; /* `documents` holds all that there are */
  dt_buffer known;      /* const char *: the metadata files that a zip or consolidated metadata lists */

  struct dt_zarr_inflated {
    const dt_zip_entry *entry;
    uint8_t *contents;
  } inflated[DT_ZARR_INFLATED_SHARDS]; /* latest first */
} dt_zarr_store;

/* Whether the last part of the key is one of Zarr's names for metadata. */
bool dt_zarr_is_metadata(const char *key);

/* Finds the source's store and its version. *store is set once it is certain that there is one, even if the
 * call is then DT_PENDING; pass it in again. It lives until the dataset closes. */
dt_status dt_zarr_open_store(dt_dataset *dataset, const dt_probe *probe, dt_zarr_store **store);

/* The path of `name`, which came from a file, in the group `folder`. DT_CORRUPT if it leaves the store. */
dt_status dt_zarr_join(const char *folder, const char *name, dt_zarr_path path);
dt_status dt_zarr_join_number(const char *folder, uint32_t number, dt_zarr_path path);

/* Consolidated metadata may be out of date: it is believed about a missing node unless another one names it.
 */
typedef enum dt_zarr_need { DT_ZARR_OPTIONAL, DT_ZARR_NAMED } dt_zarr_need;

/* Both give DT_NOT_FOUND if there is no such node. The JSON lives as long as the store. */
dt_status dt_zarr_attributes(dt_zarr_store *store, const char *path, dt_zarr_need need,
                             const cJSON **attributes);
dt_status dt_zarr_array_document(dt_zarr_store *store, const char *path, dt_zarr_need need,
                                 const cJSON **document);

/* Whether the node's attributes are in memory. */
bool dt_zarr_has_attributes(const dt_zarr_store *store, const char *path);

/* Hands a whole file to `use`. DT_NOT_FOUND if it is absent. */
typedef dt_status dt_zarr_file_user(void *context, dt_bytes contents);
dt_status dt_zarr_use_file(dt_zarr_store *store, const char *path, uint64_t max_bytes, dt_zarr_file_user *use,
                           void *context);

/* The stored bytes of a chunk or a shard. */
typedef struct dt_zarr_object {
  const char *key;           /* of the file that holds them */
  uint64_t offset, size;     /* size is DT_WHOLE_FILE for a file of its own, which may yet prove absent */
  const uint8_t *memory;     /* if set, `offset` counts from here; valid until the next object is found */
  const dt_zip_entry *entry; /* set if the bytes are a whole zip entry, which may be deflated */
} dt_zarr_object;

/* `key` is scratch space that must outlast the object. A shard can always be read in parts.
 * DT_NOT_FOUND if the object is known to be absent. */
dt_status dt_zarr_find_object(dt_zarr_store *store, const char *path, bool is_shard, dt_zarr_path key,
                              dt_zarr_object *object);

/* A shard's first or last `size` bytes, or all of it if it is shorter. DT_NOT_FOUND if it is absent. */
dt_status dt_zarr_read_edge(dt_zarr_store *store, const dt_zarr_object *shard, bool at_start, uint64_t size,
                            dt_bytes *bytes);

/* DT_OK if the chunk exists, DT_NOT_FOUND if not. Fetches it, so that reading it then costs no request. */
dt_status dt_zarr_probe_chunk(dt_zarr_store *store, const char *path);

#endif
