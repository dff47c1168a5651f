/* The C library fills a tile that libtiff was never given with the no-data value. */
#include <tiffio.h>
#include <unistd.h>

#include "check.h"

enum { TILE = 16, WIDTH = 2 * TILE, STORED = 7 };

static void write_half(TIFF *tiff, const char *no_data) {
  static const TIFFFieldInfo FIELD = {TIFFTAG_GDAL_NODATA, -1, -1, TIFF_ASCII, FIELD_CUSTOM, 1, 0, "NoData"};
  CHECK(TIFFMergeFieldInfo(tiff, &FIELD, 1) == 0);
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, WIDTH);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, TILE);
  TIFFSetField(tiff, TIFFTAG_TILEWIDTH, TILE);
  TIFFSetField(tiff, TIFFTAG_TILELENGTH, TILE);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 16);
  TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_INT);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  CHECK(TIFFSetField(tiff, TIFFTAG_GDAL_NODATA, no_data));
  int16_t tile[TILE * TILE] = {STORED};
  CHECK(TIFFWriteTile(tiff, tile, 0, 0, 0, 0) > 0);
  TIFFClose(tiff);
}

static void fills_with(const char *no_data, int16_t expected) {
  char path[] = "/tmp/deeptile-no-data-XXXXXX";
  TIFF *tiff = TIFFFdOpen(mkstemp(path), path, "w");
  CHECK(tiff);
  write_half(tiff, no_data);
  dt_dataset *dataset;
  int16_t row[WIDTH];
  CHECK_OK(dt_open(path, &dataset));
  CHECK_OK(dt_read_region(dataset, 0, (dt_plane){0}, (dt_box){0, 0, WIDTH, 1}, row, sizeof row));
  CHECK(row[0] == STORED && row[TILE - 1] == 0 && row[TILE] == expected && row[WIDTH - 1] == expected);
  dt_close(dataset);
  unlink(path);
}

int main(void) {
  fills_with("-9999", -9999);
  fills_with("-32768", INT16_MIN);
  fills_with("-3.4e38", INT16_MIN);
  fills_with("99999999999999999999999", INT16_MAX);
  fills_with("2.6", 3);
  fills_with("nan", 0);
  return 0;
}
