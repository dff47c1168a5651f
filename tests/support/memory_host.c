#include "memory_host.h"

#include <string.h>

#include "base/limits.h"

enum { CORNER_SIDE = 16, MAX_IMAGES = 3, MAX_DECODED_BYTES = 1 << 20 };

static const memory_file *find_file(const memory_file *files, const char *key) {
  while (files->key && strcmp(files->key, key) != 0)
    files++;
  return files->key ? files : NULL;
}

static dt_status file_size(void *files, const char *key, uint64_t *size) {
  const memory_file *file = find_file(files, key);
  if (!file)
    return dt_fail(DT_NOT_FOUND, "there is no %s", key);
  *size = file->bytes.size;
  return DT_OK;
}

static dt_status read_range(void *files, const char *key, uint64_t offset, uint8_t *data, size_t size) {
  memcpy(data, find_file(files, key)->bytes.data + offset, size);
  return DT_OK;
}

dt_status open_memory(const memory_file *files, const char *source_key, size_t max_supply_bytes,
                      dt_dataset **dataset) {
  dt_reader reader = {.size = file_size,
                      .read = read_range,
                      .context = (void *)files,
                      .cache_bytes = max_supply_bytes ? 0 : 32 * DT_MIB,
                      .max_supply_bytes = max_supply_bytes};
  return dt_open_reader(&reader, source_key, dataset);
}

/* Repeats a call that fills `json` until it ends, and prints the result as a host would. */
#define DESCRIBE(call)                                                                                       \
  for (bool again = true; again;) {                                                                          \
    cJSON *json = cJSON_CreateObject();                                                                      \
    dt_status described = (call);                                                                            \
    cJSON_free(cJSON_PrintUnformatted(json));                                                                \
    cJSON_Delete(json);                                                                                      \
    again = dt_resume(dataset, &described);                                                                  \
  }

static void exercise_corner(dt_dataset *dataset, const dt_image *image, dt_plane plane, bool far) {
  const dt_level *level = &image->levels[plane.level];
  dt_box box = {0, 0, DT_MIN(level->width, CORNER_SIDE), DT_MIN(level->height, CORNER_SIDE)};
  if (far) {
    box.x = level->width - box.width;
    box.y = level->height - box.height;
  }
  dt_plan plan = {.is_shown = true};
  dt_status status;
  do {
    dt_plan_free(&plan);
    status = dt_locate(dataset, image, plane, box, &plan);
  } while (dt_resume(dataset, &status));
  uint64_t decoded_bytes = 0;
  uint32_t codecs = 0;
  for (size_t i = 0; i < DT_ITEM_COUNT(plan.pieces, dt_piece); i++) {
    decoded_bytes += DT_ITEMS(plan.pieces, dt_piece)[i].decoded_bytes;
    codecs |= DT_ITEMS(plan.pieces, dt_piece)[i].codecs;
  }
  dt_plan_free(&plan);
  static uint64_t pixels[CORNER_SIDE * CORNER_SIDE * 8];
  /* Only wasm contains what damage does to jxrlib. */
  if (status == DT_OK && decoded_bytes <= MAX_DECODED_BYTES && !(codecs & 1U << DT_CODEC_JPEGXR))
    (void)dt_read_image(dataset, image, plane, box, pixels, sizeof pixels);
}

static const dt_image *exercise_image(dt_dataset *dataset, const char *id) {
  const dt_image *image = NULL;
  dt_status status;
  do
    status = dt_dataset_image(dataset, id, &image);
  while (dt_resume(dataset, &status));
  if (status != DT_OK)
    return NULL;
  DESCRIBE(dt_describe_image(image, json))
  DESCRIBE(dt_describe_rois(dataset, image, json))

  dt_display display;
  do
    status = dt_image_display(dataset, image, &display);
  while (dt_resume(dataset, &status));
  dt_buffer packed = {0};
  if (status == DT_OK)
    (void)dt_pack_display(&display, &packed);
  dt_buffer_free(&packed);

  uint32_t last = image->level_count - 1;
  exercise_corner(dataset, image, (dt_plane){0}, false);
  exercise_corner(
      dataset, image,
      (dt_plane){last, image->levels[last].size_z - 1, image->channel_count - 1, image->size_t_axis - 1},
      true);
  return image;
}

void exercise_memory(const memory_file *files, const char *source_key) {
  dt_dataset *dataset;
  if (open_memory(files, source_key, 0, &dataset) != DT_OK)
    return;
  DESCRIBE(dt_describe_dataset(dataset, json))
  DESCRIBE(dt_describe_metadata(dataset, json))
  DESCRIBE(dt_describe_well(dataset, 0, 0, json))
  for (size_t i = 0; i < DT_MIN(dt_image_count(dataset), MAX_IMAGES); i++) {
    const dt_image *image = exercise_image(dataset, DT_ITEMS(dataset->listed, dt_listed_image)[i].ref.id);
    if (image && image->label_count)
      exercise_image(dataset, image->labels[0].id);
  }
  dt_close(dataset);
}
