/* deeptile: reads regions of very large TIFF, OME and Zarr images.
 *
 * A dataset belongs to one thread at a time; different datasets are independent.
 * A failed call leaves its dataset usable, and dt_last_error() says what went wrong. */
#ifndef DEEPTILE_H
#define DEEPTILE_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__) && !defined(__wasm__)
#define DT_PUBLIC __attribute__((visibility("default")))
#else
#define DT_PUBLIC
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum dt_status {
  DT_OK = 0,
  DT_NOT_FOUND = 1,   /* a file, or the pixels of an image, are missing */
  DT_UNSUPPORTED = 2, /* not a format, codec or layout that deeptile reads */
  DT_CORRUPT = 3,     /* the bytes break the format's rules */
  DT_LIMIT = 4,       /* past a stated limit, or out of memory */
  DT_ARGUMENT = 5,    /* the caller asked for something that the image does not have */
  DT_IO = 6           /* a file exists but could not be read */
} dt_status;

typedef enum dt_dtype {
  DT_UINT8 = 0,
  DT_INT8 = 1,
  DT_UINT16 = 2,
  DT_INT16 = 3,
  DT_UINT32 = 4,
  DT_INT32 = 5,
  DT_UINT64 = 6,
  DT_INT64 = 7,
  DT_FLOAT32 = 8,
  DT_FLOAT64 = 9
} dt_dtype;

typedef struct dt_dataset dt_dataset;

/* A label image can show a patient's name. */
typedef enum dt_role {
  DT_ROLE_MAIN = 0,
  DT_ROLE_THUMBNAIL = 1,
  DT_ROLE_LABEL = 2,
  DT_ROLE_MACRO = 3
} dt_role;

/* The structs of this header never change: further facts come as further functions. */
typedef struct dt_image_info {
  const char *name; /* lasts until the dataset closes */
  dt_role role;
  uint32_t level_count;
  uint32_t channel_count;
  uint32_t time_point_count;
  uint32_t samples; /* interleaved values per pixel in one channel */
  dt_dtype dtype;
} dt_image_info;

typedef struct dt_level_info {
  uint32_t width, height, size_z;
  uint32_t tile_width, tile_height;
  double downsample_x, downsample_y;
} dt_level_info;

typedef struct dt_plane {
  uint32_t level, z, c, t;
} dt_plane;

/* In the pixels of one level. */
typedef struct dt_box {
  uint32_t x, y, width, height;
} dt_box;

/* The message of this thread's last failure, as UTF-8. Valid until its next deeptile call. */
DT_PUBLIC const char *dt_last_error(void);

/* Bytes in one sample. */
DT_PUBLIC size_t dt_dtype_size(dt_dtype dtype);

/* Opens a file, or a folder that holds a Zarr store or a multi-file set. *dataset is NULL on failure. */
DT_PUBLIC dt_status dt_open(const char *path, dt_dataset **dataset);

/* Frees the dataset and everything that it returned. NULL is allowed. */
DT_PUBLIC void dt_close(dt_dataset *dataset);

/* "zif", "tiff", "ome-tiff", "ome-zarr" and so on. */
DT_PUBLIC const char *dt_format_name(const dt_dataset *dataset);

/* Main images come first, then thumbnails, labels and macros. */
DT_PUBLIC size_t dt_image_count(const dt_dataset *dataset);

/* What was wrong with the file and was worked around; NULL past the last. Reading may add more. */
DT_PUBLIC const char *dt_warning(const dt_dataset *dataset, size_t index);

DT_PUBLIC dt_status dt_get_image(dt_dataset *dataset, size_t image, dt_image_info *info);
DT_PUBLIC dt_status dt_get_level(dt_dataset *dataset, size_t image, uint32_t level, dt_level_info *info);

/* Writes the stored values of a box that lies inside the level, row by row, in the machine's byte order.
 * `capacity_bytes` must be at least width * height * samples * dt_dtype_size(dtype).
 * After a failure the contents of `pixels` are undefined. */
DT_PUBLIC dt_status dt_read_region(dt_dataset *dataset, size_t image, dt_plane plane, dt_box box,
                                   void *pixels, size_t capacity_bytes);

#ifdef __cplusplus
}
#endif

#endif
