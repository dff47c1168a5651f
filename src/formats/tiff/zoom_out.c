#include "formats/tiff/zoom_out.h"

#include "base/limits.h"

/* Slides step by 4, which costs a viewer at most 16 screens of pixels. */
enum { WIDEST_EASY_GAP = 8 };

#define MOST_EASY_BYTES (64 * DT_MIB)

void dt_warn_if_slow_to_zoom_out(dt_dataset *dataset, const dt_image *image) {
  uint64_t pixel_bytes = dt_mul(image->samples, dt_dtype_size(image->dtype));
  for (uint32_t i = 0; i < image->level_count; i++) {
    const dt_level *level = &image->levels[i];
    uint64_t bytes = dt_mul(dt_mul(level->width, level->height), pixel_bytes);
    bool is_last = i + 1 == image->level_count;
    if (bytes <= MOST_EASY_BYTES || (!is_last && level->width / WIDEST_EASY_GAP <= level[1].width))
      continue;
    const char *fault = is_last ? "a pyramid that ends too soon" : "a wide gap between its levels";
    dt_warn(
        dataset,
        "An image of %u x %u pixels has %s, so zooming out reads up to %llu MiB of pixels. Make a pyramid "
        "with: vips tiffsave IN OUT.tif --tile --pyramid --bigtiff --compression %s",
        image->levels[0].width, image->levels[0].height, image->level_count == 1 ? "no pyramid" : fault,
        (unsigned long long)(bytes / DT_MIB),
        image->dtype == DT_UINT8 && image->samples == 3 ? "jpeg" : "deflate");
    return;
  }
}
