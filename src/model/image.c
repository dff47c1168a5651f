#include "model/calls.h"

#include <string.h>

#include "base/limits.h"
#include "model/levels.h"

typedef struct image_slot {
  dt_image image;
  bool is_open;
} image_slot;

static dt_status find_slot(dt_dataset *dataset, const char *id, image_slot **slot) {
  size_t length = strlen(id);
  *slot = dt_map_get(&dataset->images, id, length);
  if (*slot)
    return DT_OK;
  *slot = dt_arena_alloc(&dataset->arena, 1, sizeof **slot);
  const char *copy = dt_arena_copy(&dataset->arena, id, length);
  if (!*slot || !copy)
    return dt_out_of_memory();
  const dt_image_ref *listed = dt_map_get(&dataset->listed_by_id, id, length);
  (*slot)->image.id = copy;
  (*slot)->image.name = listed ? listed->name : NULL;
  return dt_map_put(&dataset->images, &dataset->arena, id, length, *slot);
}

static dt_status finish_image(dt_dataset *dataset, dt_image *image) {
  if (!image->level_count || !image->channel_count || !image->samples || !image->size_t_axis)
    return dt_fail(DT_CORRUPT, "the image has no levels, channels or time points");
  if (image->channel_count > DT_MAX_CHANNELS)
    return dt_fail(DT_LIMIT, "the image has %u channels; the limit is %u", image->channel_count,
                   DT_MAX_CHANNELS);
  DT_TRY(dt_finish_levels(image->levels, image->level_count));
  if (!image->name)
    image->name = "";
  if (image->default_z >= image->levels[0].size_z)
    image->default_z = 0;
  if (image->default_t >= image->size_t_axis)
    image->default_t = 0;
  if (image->orientation < 1 || image->orientation > 8)
    image->orientation = 1;
  for (uint32_t c = 0; c < image->channel_count; c++) {
    if (!image->channels[c].name)
      image->channels[c].name = dt_arena_printf(&dataset->arena, "Channel %u", c);
    if (!image->channels[c].name)
      return dt_out_of_memory();
  }
  return DT_OK;
}

dt_status dt_dataset_image(dt_dataset *dataset, const char *id, const dt_image **image) {
  DT_TRY(dt_dataset_open(dataset));
  image_slot *slot;
  DT_TRY(find_slot(dataset, id, &slot));
  if (!slot->is_open) {
    DT_TRY(dataset->format->open_image(dataset, &slot->image));
    DT_TRY(finish_image(dataset, &slot->image));
    slot->is_open = true;
  }
  *image = &slot->image;
  return DT_OK;
}

static dt_status check_index(const char *axis, uint32_t index, uint32_t size) {
  return index < size ? DT_OK
                      : dt_fail(DT_ARGUMENT, "%s is %u, but must be from 0 to %u", axis, index, size - 1);
}

static dt_status check_region(const dt_image *image, dt_plane plane, dt_box box) {
  DT_TRY(check_index("level", plane.level, image->level_count));
  const dt_level *level = &image->levels[plane.level];
  DT_TRY(check_index("z", plane.z, level->size_z));
  DT_TRY(check_index("c", plane.c, image->channel_count));
  DT_TRY(check_index("t", plane.t, image->size_t_axis));
  if (!box.width || !box.height || dt_add(box.x, box.width) > level->width ||
      dt_add(box.y, box.height) > level->height)
    return dt_fail(DT_ARGUMENT, "the region of %u x %u at (%u, %u) is empty or not inside level %u (%u x %u)",
                   box.width, box.height, box.x, box.y, plane.level, level->width, level->height);
  uint64_t bytes = dt_mul(dt_mul(box.width, box.height), dt_mul(image->samples, dt_dtype_size(image->dtype)));
  if (bytes > DT_MAX_REGION_BYTES)
    return dt_fail(DT_LIMIT, "the region of %u x %u is over the limit of %llu MiB; read it in parts",
                   box.width, box.height, DT_MAX_REGION_BYTES / DT_MIB);
  return DT_OK;
}

dt_status dt_locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_box box, dt_plan *plan) {
  DT_TRY(check_region(image, plane, box));
  plan->box = box;
  plan->dtype = image->dtype;
  plan->samples = image->samples;
  return dataset->format->locate(dataset, image, plane, plan);
}

dt_status dt_image_display(dt_dataset *dataset, const dt_image *image, dt_display *display) {
  *display = (dt_display){0};
  if (image->samples >= 3)
    display->model = DT_MODEL_RGB;
  else if (image->is_labels)
    display->model = DT_MODEL_LABELS;
  return dataset->format->display ? dataset->format->display(dataset, image, display) : DT_OK;
}
