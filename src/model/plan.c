#include "model/plan.h"

#include <string.h>

#include "base/limits.h"
#include "codecs/recipe.h"

/* Offsets must stay exact as JavaScript numbers. */
#define MAX_OFFSET (1ULL << 53)

/* The part of `area` in the region, relative to the region. False if there is none. */
static bool clip(const dt_box *region, dt_box area, dt_box *part) {
  uint64_t left = DT_MAX(region->x, area.x), top = DT_MAX(region->y, area.y);
  uint64_t right = DT_MIN(dt_add(region->x, region->width), dt_add(area.x, area.width));
  uint64_t bottom = DT_MIN(dt_add(region->y, region->height), dt_add(area.y, area.height));
  if (left >= right || top >= bottom)
    return false;
  *part = (dt_box){(uint32_t)left - region->x, (uint32_t)top - region->y, (uint32_t)(right - left),
                   (uint32_t)(bottom - top)};
  return true;
}

static dt_status check_room(const dt_plan *plan) {
  if (DT_ITEM_COUNT(plan->pieces, dt_piece) + DT_ITEM_COUNT(plan->holes, dt_box) < DT_MAX_REGION_CHUNKS)
    return DT_OK;
  return dt_fail(DT_LIMIT, "the region covers more than the limit of %u chunks; read it in parts",
                 DT_MAX_REGION_CHUNKS);
}

static dt_status charge_extra(dt_plan *plan, dt_bytes extra) {
  plan->extra_bytes += extra.size;
  if (plan->extra_bytes <= DT_MAX_CHUNK_BYTES)
    return DT_OK;
  return dt_fail(DT_LIMIT,
                 "the region's chunks need more than the limit of %llu MiB of tables and embedded data; read "
                 "it in parts",
                 DT_MAX_CHUNK_BYTES / DT_MIB);
}

static dt_status check_storage(const dt_placement *placement) {
  if (!placement->key || placement->size == DT_WHOLE_FILE)
    return DT_OK;
  if (placement->size > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT, "a chunk is stored in %llu bytes; the limit is %llu MiB",
                   (unsigned long long)placement->size, DT_MAX_CHUNK_BYTES / DT_MIB);
  if (dt_add(placement->offset, placement->size) >= MAX_OFFSET)
    return dt_fail(DT_CORRUPT, "a chunk lies past the end of the file");
  return DT_OK;
}

static dt_status check_samples(const dt_plan *plan, const dt_chunk *chunk, const dt_placement *placement,
                               uint32_t samples) {
  dt_dtype dtype;
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  uint64_t planes = dt_mul(chunk->planes, chunk->split_samples ? chunk->samples : 1);
  if (dtype != plan->dtype || placement->plane >= planes ||
      dt_add(placement->first_sample, samples) > plan->samples)
    return dt_fail(DT_CORRUPT, "this plane's samples differ in type or number from the image's");
  return DT_OK;
}

dt_status dt_plan_add(dt_plan *plan, const dt_chunk *chunk, const dt_placement *placement) {
  dt_piece piece = {.offset = placement->offset,
                    .size = placement->size,
                    .first_sample = placement->first_sample,
                    .samples = chunk->split_samples ? 1 : chunk->samples};
  dt_box area = {placement->x, placement->y, chunk->keep_width, chunk->keep_height};
  if (!clip(&plan->box, area, &piece.target))
    return DT_OK;
  DT_TRY(check_room(plan));
  DT_TRY(dt_chunk_decoded_bytes(chunk, &piece.decoded_bytes));
  DT_TRY(check_storage(placement));
  DT_TRY(charge_extra(plan, placement->extra));
  DT_TRY(check_samples(plan, chunk, placement, piece.samples));

  size_t column = plan->box.x + piece.target.x - area.x, row = plan->box.y + piece.target.y - area.y;
  piece.source_stride = (size_t)area.width * piece.samples;
  piece.source_start =
      ((size_t)placement->plane * area.height + row) * piece.source_stride + column * piece.samples;
  for (uint32_t i = 0; i < chunk->step_count; i++)
    piece.codecs |= 1U << (chunk->steps[i].codec % 32);
  if (placement->key) {
    piece.key = dt_arena_copy(&plan->arena, placement->key, strlen(placement->key));
    if (!piece.key)
      return dt_out_of_memory();
  }
  DT_TRY(dt_pack_recipe(&plan->arena, chunk, placement->extra, !placement->key, &piece.recipe));
  return dt_buffer_append(&plan->pieces, &piece, sizeof piece);
}

dt_status dt_plan_add_hole(dt_plan *plan, dt_box area) {
  dt_box hole;
  if (!clip(&plan->box, area, &hole))
    return DT_OK;
  DT_TRY(check_room(plan));
  return dt_buffer_append(&plan->holes, &hole, sizeof hole);
}

/* js/image/raster.ts computes the same. */
static uint32_t under_centre(uint32_t pixel, uint32_t mask_size, uint32_t level_size) {
  return (uint32_t)((pixel + 0.5) * mask_size / level_size);
}

dt_status dt_plan_add_mask(dt_plan *plan, const uint32_t sizes[4]) {
  plan->mask = dt_arena_alloc(&plan->arena, 1, sizeof *plan->mask);
  if (!plan->mask)
    return dt_out_of_memory();
  memcpy(plan->mask_sizes, sizes, sizeof plan->mask_sizes);
  dt_box shown = plan->box;
  dt_box box = {under_centre(shown.x, sizes[0], sizes[2]), under_centre(shown.y, sizes[1], sizes[3]), 0, 0};
  box.width = under_centre(shown.x + shown.width - 1, sizes[0], sizes[2]) + 1 - box.x;
  box.height = under_centre(shown.y + shown.height - 1, sizes[1], sizes[3]) + 1 - box.y;
  *plan->mask = (dt_plan){.box = box, .dtype = DT_UINT8, .samples = 1};
  return DT_OK;
}

static void free_chunks(dt_plan *plan) {
  dt_buffer_free(&plan->pieces);
  dt_buffer_free(&plan->holes);
  dt_arena_free(&plan->arena);
}

void dt_plan_drop_mask(dt_plan *plan) {
  if (plan->mask)
    free_chunks(plan->mask);
  plan->mask = NULL;
}

void dt_plan_free(dt_plan *plan) {
  dt_plan_drop_mask(plan);
  free_chunks(plan);
  *plan = (dt_plan){.is_shown = plan->is_shown};
}
