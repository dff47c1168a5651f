/* Files that libtiff writes, read back through the public functions while bytes arrive in tiny, odd parts. */
#include <tiffio.h>
#include <unistd.h>

#include "base/buffer.h"
#include "check.h"
#include "memory_host.h"

enum { WIDTH = 75, HEIGHT = 41, TILE = 16, PAGES = 3 };

static uint16_t value_at(uint32_t x, uint32_t y, uint32_t page) {
  return (uint16_t)(x * 301 + y * 7 + page * 20000);
}

static void write_pixels(TIFF *tiff, uint32_t page, bool tiled) {
  uint16_t values[TILE * WIDTH];
  uint32_t width = tiled ? TILE : WIDTH;
  for (uint32_t top = 0; top < HEIGHT; top += TILE)
    for (uint32_t left = 0; left < WIDTH; left += width) {
      for (uint32_t i = 0; i < TILE * width; i++)
        values[i] = value_at(left + i % width, top + i / width, page);
      tmsize_t strip_bytes = (tmsize_t)DT_MIN(TILE, HEIGHT - top) * WIDTH * 2;
      CHECK((tiled ? TIFFWriteTile(tiff, values, left, top, 0, 0)
                   : TIFFWriteEncodedStrip(tiff, top / TILE, values, strip_bytes)) > 0);
    }
}

static void write_page(TIFF *tiff, uint32_t page, bool tiled, const char *description) {
  static const uint16_t COMPRESSIONS[PAGES] = {COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE,
                                               COMPRESSION_PACKBITS};
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, WIDTH);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, HEIGHT);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 16);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSIONS[page]);
  if (COMPRESSIONS[page] != COMPRESSION_PACKBITS)
    TIFFSetField(tiff, TIFFTAG_PREDICTOR, PREDICTOR_HORIZONTAL);
  if (description && page == 0)
    TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, description);
  TIFFSetField(tiff, tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, TILE);
  if (tiled)
    TIFFSetField(tiff, TIFFTAG_TILEWIDTH, TILE);
  write_pixels(tiff, page, tiled);
  CHECK(TIFFWriteDirectory(tiff));
}

static dt_buffer write_tiff(const char *path, const char *mode, bool tiled, const char *description) {
  TIFF *tiff = TIFFOpen(path, mode);
  CHECK(tiff);
  /* So that the directories lie beyond the first read. */
  static const char PADDING[70000];
  CHECK(write(TIFFFileno(tiff), PADDING, sizeof PADDING) == sizeof PADDING);
  for (uint32_t page = 0; page < PAGES; page++)
    write_page(tiff, page, tiled, description);
  TIFFClose(tiff);

  dt_buffer bytes = {0};
  FILE *file = fopen(path, "rb");
  char block[4096];
  for (size_t size; (size = fread(block, 1, sizeof block, file)) > 0;)
    CHECK_OK(dt_buffer_append(&bytes, block, size));
  (void)fclose(file);
  return bytes;
}

/* The pages are z in a plain TIFF, and t in ours with OME-XML. */
static void check_and_close(dt_dataset *dataset, bool is_ome) {
  dt_image_info image;
  dt_level_info level;
  CHECK(strcmp(dt_format_name(dataset), is_ome ? "ome-tiff" : "tiff") == 0 && dt_image_count(dataset) == 1);
  CHECK_OK(dt_get_image(dataset, 0, &image));
  CHECK_OK(dt_get_level(dataset, 0, 0, &level));
  CHECK(image.role == DT_ROLE_MAIN && image.dtype == DT_UINT16 && level.width == WIDTH &&
        level.height == HEIGHT);
  CHECK((is_ome ? image.time_point_count : level.size_z) == PAGES && !dt_warning(dataset, 0));

  uint16_t pixels[WIDTH * HEIGHT];
  dt_box box = {5, 3, WIDTH - 5, HEIGHT - 3};
  for (uint32_t page = PAGES; page-- > 0;) {
    dt_plane plane = {.z = is_ome ? 0 : page, .t = is_ome ? page : 0};
    CHECK_OK(dt_read_region(dataset, 0, plane, box, pixels, sizeof pixels));
    for (uint32_t i = 0; i < box.width * box.height; i++)
      CHECK(pixels[i] == value_at(box.x + i % box.width, box.y + i / box.width, page));
  }
  CHECK_FAILS(dt_read_region(dataset, 0, (dt_plane){0}, box, pixels, 9), DT_ARGUMENT, "buffer");
  CHECK_FAILS(dt_read_region(dataset, 0, (dt_plane){.c = 1}, box, pixels, sizeof pixels), DT_ARGUMENT,
              "c is 1");
  CHECK_FAILS(dt_get_image(dataset, 1, &image), DT_ARGUMENT, "no image 1");
  dt_close(dataset);
}

int main(void) {
  static const char OME_XML[] =
      "<OME xmlns=\"http://www.openmicroscopy.org/Schemas/OME/2016-06\"><Image ID=\"Image:0\">"
      "<Pixels ID=\"Pixels:0\" DimensionOrder=\"XYZCT\" Type=\"uint16\" SizeX=\"75\" SizeY=\"41\" "
      "SizeZ=\"1\" "
      "SizeC=\"1\" SizeT=\"3\"><Channel ID=\"Channel:0\"/><TiffData/></Pixels></Image></OME>";
  static const char *const MODES[] = {"wl", "wb", "wl8", "wb8"};
  static const size_t SUPPLY_BYTES[] = {1, 3, 7, 61};
  char path[] = "/tmp/deeptile-resume-XXXXXX";
  CHECK(close(mkstemp(path)) == 0);
  dt_dataset *dataset;
  for (size_t i = 0; i < 8; i++) {
    bool is_ome = i >= 4;
    dt_buffer bytes = write_tiff(path, MODES[i % 4], (i + is_ome) % 2, is_ome ? OME_XML : NULL);
    CHECK_OK(dt_open(path, &dataset));
    check_and_close(dataset, is_ome);
    const memory_file files[] = {{"a.tif", {bytes.data, bytes.size}}, {0}};
    CHECK_OK(open_memory(files, "a.tif", SUPPLY_BYTES[i % 4], &dataset));
    check_and_close(dataset, is_ome);
    dt_buffer_free(&bytes);
  }
  CHECK(unlink(path) == 0);
  CHECK_FAILS(dt_open(path, &dataset), DT_NOT_FOUND, path);
  CHECK(!dataset);
  return 0;
}
