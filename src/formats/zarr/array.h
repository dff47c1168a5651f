/* One Zarr array, of either version: its metadata, and where its chunks are. */
#ifndef DT_FORMATS_ZARR_ARRAY_H
#define DT_FORMATS_ZARR_ARRAY_H

#include "formats/zarr/store.h"

enum { DT_ZARR_MAX_SHARD_DEPTH = 3, DT_ZARR_INDEX_ENTRY_BYTES = 16, DT_ZARR_CRC_BYTES = 4 };

/* What an axis is to the image. The order is that of a plain array's axes, from the last backwards. */
typedef enum dt_zarr_role {
  DT_ZARR_X,
  DT_ZARR_Y,
  DT_ZARR_Z,
  DT_ZARR_C,
  DT_ZARR_T,
  DT_ZARR_ROLES
} dt_zarr_role;

/* The axis that plays each role. DT_ZARR_NO_AXIS is a valid index, of an axis of size 1 that is not stored.
 */
enum { DT_ZARR_NO_AXIS = DT_MAX_RANK };
typedef struct dt_zarr_roles {
  uint8_t axis[DT_ZARR_ROLES];
} dt_zarr_roles;

typedef uint32_t dt_zarr_shape[DT_MAX_RANK + 1];

/* A block of the array that is stored as a unit: a shard, or a chunk. */
typedef struct dt_zarr_block {
  dt_zarr_shape shape;
  uint8_t order[DT_MAX_RANK]; /* its contents' axis i is the array's axis order[i] */
  /* A shard's index. */
  uint32_t index_bytes;
  bool index_at_start, index_has_crc, index_is_big_endian;
} dt_zarr_block;

typedef struct dt_zarr_array {
  const char *path;
  const cJSON *document;
  uint32_t rank;
  dt_zarr_shape shape;
  dt_dtype dtype;
  uint8_t fill[8];

  char separator;
  bool has_key_prefix;     /* "c", as in c/0/0 */
  bool separator_is_guess; /* until a chunk is found under one spelling or the other */

  /* blocks[0] is a file, each holds a grid of the next, and blocks[shard_depth] is a chunk. */
  dt_zarr_block blocks[DT_ZARR_MAX_SHARD_DEPTH + 1];
  uint32_t shard_depth;

  dt_chunk chunk;
  uint64_t max_stored_bytes; /* the most that the codecs can make of a chunk */
  dt_zarr_roles roles;
  dt_zarr_shape plane_strides; /* planes of a decoded chunk per step along each axis */
} dt_zarr_array;

/* Reads all but `path` and the roles into a zeroed array. Unknown codecs and types are refused by name. */
dt_status dt_zarr_parse_array(const cJSON *document, unsigned version, dt_zarr_array *array);

/* Says which axes make the image, and completes `chunk` so that it decodes to planes of y rows by x. */
dt_status dt_zarr_assign_roles(dt_zarr_array *array, dt_zarr_roles roles);

static inline uint32_t dt_zarr_size(const dt_zarr_array *array, dt_zarr_role role) {
  return array->shape[array->roles.axis[role]];
}

dt_status dt_zarr_locate(dt_zarr_store *store, dt_zarr_array *array, dt_plane plane, dt_plan *plan);

/* For array.c. */

typedef struct dt_zarr_type {
  uint8_t kind; /* dt_sample_kind */
  uint8_t bytes;
  bool big_endian;
} dt_zarr_type;

/* Takes both spellings: "<u2" and "uint16". */
dt_status dt_zarr_parse_type(const cJSON *name, dt_zarr_type *type);

/* Writes one sample of the widened dtype. */
dt_status dt_zarr_parse_fill(const cJSON *value, dt_zarr_type type, uint8_t fill[8]);

/* Exactly `rank` sizes of at least 1. */
dt_status dt_zarr_parse_shape(const cJSON *list, const char *name, uint32_t rank, dt_zarr_shape shape);

/* A version 3 extension is a name, or an object with a name and a configuration. */
const char *dt_zarr_extension_name(const cJSON *extension);

/* Fills in the blocks below blocks[0], and the chunk's steps and byte order. */
dt_status dt_zarr_parse_codecs(dt_zarr_array *array, unsigned version);

/* For codecs.c. */

/* DT_UNSUPPORTED. `detail` follows the codec's name in the message. */
dt_status dt_zarr_refuse_codec(const char *name, const char *detail);

bool dt_zarr_find_picture_codec(const char *name, dt_codec *codec);

/* Adds the step to the array's chunk, whose block is final, and describes the picture. */
dt_status dt_zarr_add_picture(dt_zarr_array *array, dt_codec codec, const char *name, const cJSON *settings);

#endif
