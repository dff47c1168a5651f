#include "native/reader.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/recipe.h"
#include "formats/detect.h"

typedef struct host {
  dt_reader reader;
  uint32_t round;
} host;

typedef struct fetched {
  uint8_t *data; /* from malloc */
  size_t size;
  uint64_t file_size;
} fetched;

static dt_status fetch(const dt_reader *reader, const char *key, const dt_want *want, fetched *result) {
  uint64_t file_size;
  DT_TRY(reader->size(reader->context, key, &file_size));
  if (want->part == DT_PART_WHOLE && file_size > want->size)
    return dt_fail(DT_LIMIT, "%s has %llu bytes; the limit is %llu", key, (unsigned long long)file_size,
                   (unsigned long long)want->size);
  uint64_t offset = want->part == DT_PART_TAIL ? file_size - DT_MIN(want->size, file_size) : want->offset;
  size_t size = offset < file_size ? (size_t)DT_MIN(want->size, file_size - offset) : 0;
  uint8_t *data = malloc(size ? size : 1);
  if (!data)
    return dt_out_of_memory();
  dt_status status = size ? reader->read(reader->context, key, offset, data, size) : DT_OK;
  if (status == DT_OK)
    *result = (fetched){data, size, file_size};
  else
    free(data);
  return status;
}

static dt_status allow_fill(const dt_reader *reader, const char *key) {
  return reader->confirm_absent ? reader->confirm_absent(reader->context, key) : DT_OK;
}

static dt_status supply(const dt_reader *reader, dt_want want) {
  /* Parts of a long range grow with what is left of it, or resuming would take a step for every few bytes. */
  if (reader->max_supply_bytes && want.part == DT_PART_RANGE)
    want.size = DT_MIN(want.size, reader->max_supply_bytes + want.size / 64);
  fetched bytes;
  dt_status status = fetch(reader, dt_file_key(want.file), &want, &bytes);
  if (status == DT_NOT_FOUND && dt_file_absence(want.file) == DT_ABSENCE_FILLED)
    DT_TRY(allow_fill(reader, dt_file_key(want.file)));
  if (status == DT_NOT_FOUND)
    return dt_supply_absent(want.file, "no such file");
  if (status == DT_LIMIT && want.part == DT_PART_WHOLE) {
    dt_supply_too_long(want.file, want.size);
    return DT_OK;
  }
  DT_TRY(status);
  return dt_supply(&want, bytes.data, bytes.size,
                   reader->max_supply_bytes ? DT_UNKNOWN_SIZE : bytes.file_size);
}

bool dt_resume(dt_dataset *dataset, dt_status *status) {
  host *self = dataset->host;
  bool again = false;
  if (*status == DT_PENDING) {
    size_t count;
    const dt_want *wants = dt_files_wants(dataset->files, &count);
    *status = count ? DT_OK : dt_fail(DT_CORRUPT, "the reader waits for bytes without asking for any");
    for (size_t i = 0; i < count && *status == DT_OK; i++)
      *status = supply(&self->reader, wants[i]);
    dt_files_trim(dataset->files, self->reader.cache_bytes, self->round);
    dt_files_begin(dataset->files, ++self->round);
    again = *status == DT_OK;
  }
  return again;
}

/* Drops what the last call foresaw without needing it. */
static void begin_call(dt_dataset *dataset) {
  dt_files_begin(dataset->files, ++((host *)dataset->host)->round);
}

dt_status dt_open_reader(const dt_reader *reader, const char *source_key, dt_dataset **dataset) {
  dt_dataset *opened = dt_dataset_create(source_key, dt_open_source);
  host *self = opened ? dt_arena_alloc(&opened->arena, 1, sizeof *self) : NULL;
  dt_status status = DT_OK;
  if (self) {
    self->reader = *reader;
    opened->host = self;
    do
      status = dt_dataset_open(opened);
    while (dt_resume(opened, &status));
  } else {
    status = dt_out_of_memory();
  }
  if (status != DT_OK)
    dt_close(opened);
  *dataset = status == DT_OK ? opened : NULL;
  return status;
}

static dt_status listed_image(dt_dataset *dataset, size_t index, const dt_image **image) {
  if (index >= dt_image_count(dataset))
    return dt_fail(DT_ARGUMENT, "there is no image %zu; the dataset has %zu", index, dt_image_count(dataset));
  begin_call(dataset);
  dt_status status;
  do
    status = dt_dataset_image(dataset, DT_ITEMS(dataset->listed, dt_listed_image)[index].ref.id, image);
  while (dt_resume(dataset, &status));
  return status;
}

dt_status dt_get_image(dt_dataset *dataset, size_t image, dt_image_info *info) {
  const dt_image *found;
  DT_TRY(listed_image(dataset, image, &found));
  *info = (dt_image_info){found->name,        DT_ITEMS(dataset->listed, dt_listed_image)[image].role,
                          found->level_count, found->channel_count,
                          found->size_t_axis, found->samples,
                          found->dtype};
  return DT_OK;
}

dt_status dt_get_level(dt_dataset *dataset, size_t image, uint32_t level, dt_level_info *info) {
  const dt_image *found;
  DT_TRY(listed_image(dataset, image, &found));
  if (level >= found->level_count)
    return dt_fail(DT_ARGUMENT, "there is no level %u; the image has %u", level, found->level_count);
  const dt_level *at = &found->levels[level];
  *info = (dt_level_info){at->width,       at->height,       at->size_z,      at->tile_width,
                          at->tile_height, at->downsample_x, at->downsample_y};
  return DT_OK;
}

static void copy_piece(const dt_plan *plan, const dt_piece *piece, const uint8_t *samples, uint8_t *pixels) {
  size_t unit = dt_dtype_size(plan->dtype), from_pixel = piece->samples * unit,
         to_pixel = plan->samples * unit;
  for (size_t row = 0; row < piece->target.height; row++) {
    const uint8_t *from = samples + (piece->source_start + row * piece->source_stride) * unit;
    uint8_t *to = pixels + ((piece->target.y + row) * plan->box.width + piece->target.x) * to_pixel +
                  piece->first_sample * unit;
    if (from_pixel == to_pixel)
      memcpy(to, from, piece->target.width * to_pixel);
    else
      for (size_t column = 0; column < piece->target.width; column++)
        memcpy(to + column * to_pixel, from + column * from_pixel, from_pixel);
  }
}

static dt_status decode_piece(const dt_plan *plan, const dt_piece *piece, dt_bytes stored, uint8_t *pixels) {
  if (piece->key && piece->size != DT_WHOLE_FILE && stored.size < piece->size)
    return dt_fail(DT_CORRUPT, "the file is truncated: it ends before the chunk at offset %llu",
                   (unsigned long long)piece->offset);
  uint8_t *samples = malloc(piece->decoded_bytes);
  if (!samples)
    return dt_out_of_memory();
  dt_status status = dt_decode_recipe(piece->recipe, stored, samples, piece->decoded_bytes);
  if (status == DT_OK)
    copy_piece(plan, piece, samples, pixels);
  free(samples);
  return status;
}

static dt_status read_piece(const dt_reader *reader, const dt_plan *plan, const dt_piece *piece,
                            uint8_t *pixels) {
  fetched stored = {0};
  if (piece->key) {
    bool whole = piece->size == DT_WHOLE_FILE;
    dt_want want = whole ? (dt_want){.part = DT_PART_WHOLE, .size = DT_MAX_CHUNK_BYTES}
                         : (dt_want){.part = DT_PART_RANGE, .offset = piece->offset, .size = piece->size};
    dt_status status = fetch(reader, piece->key, &want, &stored);
    if (status != DT_OK)
      return status == DT_NOT_FOUND && whole ? allow_fill(reader, piece->key) : status;
  }
  dt_status status = decode_piece(plan, piece, (dt_bytes){stored.data, stored.size}, pixels);
  free(stored.data);
  return status;
}

static dt_status follow_plan(const dt_reader *reader, const dt_level *level, const dt_plan *plan,
                             uint8_t *pixels, size_t capacity_bytes) {
  size_t unit = dt_dtype_size(plan->dtype);
  size_t size = (size_t)plan->box.width * plan->box.height * plan->samples * unit;
  if (capacity_bytes < size)
    return dt_fail(DT_ARGUMENT, "the region needs %zu bytes, but the buffer has %zu", size, capacity_bytes);
  memcpy(pixels, plan->has_fill ? plan->fill : level->fill, unit);
  for (size_t filled = unit; filled < size; filled *= 2)
    memcpy(pixels + filled, pixels, DT_MIN(filled, size - filled));
  for (size_t i = 0; i < DT_ITEM_COUNT(plan->pieces, dt_piece); i++)
    DT_TRY(read_piece(reader, plan, &DT_ITEMS(plan->pieces, dt_piece)[i], pixels));
  return DT_OK;
}

dt_status dt_read_image(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_box box, void *pixels,
                        size_t capacity_bytes) {
  dt_plan plan = {0};
  dt_status status;
  begin_call(dataset);
  do {
    dt_plan_free(&plan);
    status = dt_locate(dataset, image, plane, box, &plan);
  } while (dt_resume(dataset, &status));
  if (status == DT_OK)
    status = follow_plan(&((host *)dataset->host)->reader, &image->levels[plane.level], &plan, pixels,
                         capacity_bytes);
  dt_plan_free(&plan);
  return status;
}

dt_status dt_read_region(dt_dataset *dataset, size_t image, dt_plane plane, dt_box box, void *pixels,
                         size_t capacity_bytes) {
  const dt_image *found;
  DT_TRY(listed_image(dataset, image, &found));
  return dt_read_image(dataset, found, plane, box, pixels, capacity_bytes);
}
