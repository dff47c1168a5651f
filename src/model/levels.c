#include "model/levels.h"

#include <math.h>

#include "base/limits.h"

enum { USUAL_TILE = 512, SMALLEST_TILE = 128, LARGEST_TILE = 1024, LARGEST_STORED_TILE = 4096 };

/* Tiles are whole numbers of chunks where chunks are small, and even parts of one where they are large. */
static uint32_t tile_side(uint32_t chunk, uint32_t level) {
  if (chunk >= level)
    return level <= LARGEST_TILE ? level : USUAL_TILE;
  if (chunk < SMALLEST_TILE)
    return DT_MIN(USUAL_TILE / chunk * chunk, level);
  if (chunk <= LARGEST_TILE)
    return chunk;
  for (uint32_t side = USUAL_TILE; side <= LARGEST_TILE; side++)
    if (chunk % side == 0)
      return side;
  return USUAL_TILE;
}

static void choose_tiles(dt_level *level) {
  bool keep =
      level->made_for_viewing && DT_MAX(level->chunk_width, level->chunk_height) <= LARGEST_STORED_TILE;
  level->tile_width = keep ? level->chunk_width : tile_side(level->chunk_width, level->width);
  level->tile_height = keep ? level->chunk_height : tile_side(level->chunk_height, level->height);
}

/* Whether dividing `size` by `factor` and rounding either way gives `reduced`. */
static bool rounds_to(uint32_t size, double factor, uint32_t reduced) {
  return factor >= 1 && fabs(size / factor - reduced) < 1;
}

static bool level_fits(const dt_level *above, double factor, const dt_level *level) {
  return rounds_to(above->width, factor, level->width) && rounds_to(above->height, factor, level->height);
}

/* The factor from one level to the next along an axis that does not shrink as the other does. */
static double axis_factor(uint32_t size, uint32_t reduced) {
  double ratio = (double)size / reduced;
  return rounds_to(size, round(ratio), reduced) ? round(ratio) : ratio;
}

/* Writers shrink by a whole factor from the top-left corner and round the size, so the ratio of sizes would
 * misplace a level by up to one of its pixels. `step` is the factor of the level before, or 2. */
static double derive_downsample(const dt_level *above, dt_level *level, double step) {
  double ratio = (double)DT_MAX(above->width, above->height) / DT_MAX(level->width, level->height);
  if (!level_fits(above, step, level))
    step = round(ratio);
  bool whole = level_fits(above, step, level);
  level->downsample_x = above->downsample_x * (whole ? step : axis_factor(above->width, level->width));
  level->downsample_y = above->downsample_y * (whole ? step : axis_factor(above->height, level->height));
  return step;
}

/* Writers that shrink z mostly do so by the same step as x. */
static double derive_downsample_z(const dt_level *above, const dt_level *level) {
  if (level->size_z == above->size_z)
    return above->downsample_z;
  double step = level->downsample_x / above->downsample_x;
  bool follows_x = above->size_z % level->size_z && rounds_to(above->size_z, step, level->size_z);
  return above->downsample_z * (follows_x ? step : axis_factor(above->size_z, level->size_z));
}

static bool is_usable_factor(double factor) {
  return factor > 0 && isfinite(factor);
}

dt_status dt_finish_levels(dt_level *levels, uint32_t count) {
  if (count > DT_MAX_LEVELS)
    return dt_fail(DT_LIMIT, "the image has %u levels; the limit is %u", count, DT_MAX_LEVELS);
  double step = 2;
  for (uint32_t i = 0; i < count; i++) {
    dt_level *level = &levels[i];
    if (!level->width || !level->height || !level->size_z || !level->chunk_width || !level->chunk_height)
      return dt_fail(DT_CORRUPT, "level %u or its tiles have a size of 0", i);
    if (DT_MAX(level->width, level->height) > DT_MAX_SIDE_PIXELS)
      return dt_fail(DT_LIMIT, "level %u has %u x %u pixels; the limit is %llu a side", i, level->width,
                     level->height, DT_MAX_SIDE_PIXELS);
    choose_tiles(level);
    if (i == 0)
      level->downsample_x = level->downsample_y = level->downsample_z = 1;
    else if (!is_usable_factor(level->downsample_x) || !is_usable_factor(level->downsample_y))
      step = derive_downsample(level - 1, level, step);
    if (!is_usable_factor(level->downsample_z))
      level->downsample_z = derive_downsample_z(level - 1, level);
  }
  return DT_OK;
}
