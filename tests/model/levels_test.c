/* Downsamples and tile grids. */
#include "check.h"
#include "model/levels.h"

static dt_level level_of(uint32_t width, uint32_t height, uint32_t chunk_width, uint32_t chunk_height) {
  return (dt_level){.width = width,
                    .height = height,
                    .size_z = 1,
                    .chunk_width = chunk_width,
                    .chunk_height = chunk_height};
}

static void check_downsample(uint32_t width, uint32_t height, uint32_t next_width, uint32_t next_height,
                             double x, double y) {
  dt_level levels[] = {level_of(width, height, 1, 1), level_of(next_width, next_height, 1, 1)};
  CHECK_OK(dt_finish_levels(levels, 2));
  CHECK(levels[1].downsample_x == x && levels[1].downsample_y == y);
}

static void check_tile(dt_level level, uint32_t width, uint32_t height) {
  CHECK_OK(dt_finish_levels(&level, 1));
  CHECK(level.tile_width == width && level.tile_height == height);
}

int main(void) {
  check_downsample(653, 555, 326, 277, 2, 2);
  check_downsample(653, 555, 327, 278, 2, 2);
  check_downsample(652, 555, 218, 185, 3, 3);
  check_downsample(46000, 32914, 11500, 8228, 4, 4);
  check_downsample(1000, 1, 500, 1, 2, 2);
  check_downsample(900, 600, 600, 400, 1.5, 1.5);
  check_downsample(1001, 600, 500, 600, 2, 1);

  check_tile(level_of(5000, 4000, 5000, 3), 512, 510);
  check_tile(level_of(5000, 4000, 5000, 4000), 512, 512);
  check_tile(level_of(5000, 4000, 10, 300), 510, 300);
  check_tile(level_of(5000, 4000, 2000, 2048), 1000, 512);
  check_tile(level_of(40, 30, 40, 1), 40, 30);
  dt_level stored = level_of(5000, 4000, 16, 2048);
  stored.made_for_viewing = true;
  check_tile(stored, 16, 2048);

  dt_level empty = level_of(0, 1, 1, 1);
  CHECK_FAILS(dt_finish_levels(&empty, 1), DT_CORRUPT, "size of 0");
  return 0;
}
