/* Prints an image's size and the first pixel of its first tile.
 *   cc read_tile.c $(pkg-config --cflags --libs deeptile) -o read_tile && ./read_tile slide.zif */
#include <deeptile.h>
#include <stdio.h>
#include <stdlib.h>

static dt_status print_first_tile(dt_dataset *dataset) {
  dt_image_info image;
  dt_level_info level;
  dt_status status = dt_get_image(dataset, 0, &image);
  if (status == DT_OK)
    status = dt_get_level(dataset, 0, 0, &level);
  if (status != DT_OK)
    return status;

  dt_box tile = {0, 0, level.tile_width < level.width ? level.tile_width : level.width,
                 level.tile_height < level.height ? level.tile_height : level.height};
  size_t pixel_bytes = image.samples * dt_dtype_size(image.dtype);
  size_t size = (size_t)tile.width * tile.height * pixel_bytes;
  unsigned char *pixels = malloc(size);
  status = dt_read_region(dataset, 0, (dt_plane){0}, tile, pixels, pixels ? size : 0);
  if (status == DT_OK && pixels) {
    printf("%s, %u x %u, first pixel:", dt_format_name(dataset), level.width, level.height);
    for (size_t i = 0; i < pixel_bytes; i++)
      printf(" %02x", pixels[i]);
    printf("\n");
  }
  free(pixels);
  return status;
}

int main(int argc, char **argv) {
  if (argc != 2) {
    (void)fprintf(stderr, "usage: read_tile IMAGE\n");
    return 2;
  }
  dt_dataset *dataset;
  dt_status status = dt_open(argv[1], &dataset);
  if (status == DT_OK)
    status = print_first_tile(dataset);
  if (status != DT_OK)
    (void)fprintf(stderr, "%s\n", dt_last_error());
  dt_close(dataset);
  return status != DT_OK;
}
