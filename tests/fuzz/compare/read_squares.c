/* Reads an image that is a column of square chunks, through the C library.
 *   read_squares IMAGE FIRST_SQUARE END_SQUARE SQUARE_BYTES
 * For each square it writes a byte of status, and then SQUARE_BYTES: the samples, or the error's text. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "deeptile.h"

static bool write_square(dt_dataset *dataset, dt_box square, size_t size) {
  char *record = calloc(1 + size, 1);
  if (!record)
    return false;
  record[0] = (char)dt_read_region(dataset, 0, (dt_plane){0}, square, record + 1, size);
  if (record[0] != DT_OK)
    strncpy(record + 1, dt_last_error(), size - 1);
  /* Flushed, so that the caller knows at which square a library crashed. */
  bool written = fwrite(record, 1 + size, 1, stdout) == 1 && fflush(stdout) == 0;
  free(record);
  return written;
}

int main(int count, char **arguments) {
  dt_dataset *dataset = NULL;
  dt_level_info level;
  if (count != 5 || dt_open(arguments[1], &dataset) != DT_OK ||
      dt_get_level(dataset, 0, 0, &level) != DT_OK) {
    (void)fprintf(stderr, "read_squares: bad arguments, or the image does not open: %s\n", dt_last_error());
    dt_close(dataset);
    return 1;
  }
  uint32_t side = level.width;
  size_t end = strtoul(arguments[3], NULL, 10), square_bytes = strtoul(arguments[4], NULL, 10);
  bool ok = true;
  for (size_t row = strtoul(arguments[2], NULL, 10); ok && row < end; row++)
    ok = write_square(dataset, (dt_box){0, (uint32_t)row * side, side, side}, square_bytes);
  dt_close(dataset);
  return !ok;
}
