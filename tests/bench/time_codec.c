/* Times the decoding of one chunk by the system's native libraries, and prints the median in milliseconds.
 *   time_codec REPEATS recipe RECIPE_FILE STORED_FILE DECODED_BYTES   as the core calls them
 *   time_codec REPEATS libtiff TIFF_FILE                              the first tile, by libtiff alone */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>
#include <time.h>

#include "base/buffer.h"
#include "codecs/recipe.h"

enum { MAX_REPEATS = 1000, WARM_UP_MS = 300 };

typedef struct job {
  TIFF *tiff;
  dt_buffer recipe, stored;
  size_t decoded_bytes;
} job;

static bool read_file(const char *path, dt_buffer *contents) {
  FILE *file = fopen(path, "rb");
  if (!file)
    return false;
  uint8_t block[BUFSIZ];
  bool ok = true;
  while (ok && !feof(file))
    ok = dt_buffer_append(contents, block, fread(block, 1, sizeof block, file)) == DT_OK && !ferror(file);
  return fclose(file) == 0 && ok;
}

static bool prepare(int count, char **arguments, job *work) {
  if (count == 2 && strcmp(arguments[0], "libtiff") == 0) {
    work->tiff = TIFFOpen(arguments[1], "r");
    work->decoded_bytes = work->tiff ? (size_t)TIFFTileSize(work->tiff) : 0;
  } else if (count == 4 && read_file(arguments[1], &work->recipe) && read_file(arguments[2], &work->stored)) {
    work->decoded_bytes = strtoul(arguments[3], NULL, 10);
  }
  return work->decoded_bytes > 0;
}

static bool decode(const job *work, uint8_t *samples) {
  if (work->tiff)
    return TIFFReadEncodedTile(work->tiff, 0, samples, (tmsize_t)work->decoded_bytes) > 0;
  return dt_decode_recipe((dt_bytes){work->recipe.data, work->recipe.size},
                          (dt_bytes){work->stored.data, work->stored.size}, samples,
                          work->decoded_bytes) == DT_OK;
}

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

static int compare(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int count, char **arguments) {
  static job work;
  static double times_ms[MAX_REPEATS];
  size_t repeats = count > 1 ? strtoul(arguments[1], NULL, 10) : 0;
  bool ok = repeats >= 1 && repeats <= MAX_REPEATS && prepare(count - 2, arguments + 2, &work);
  uint8_t *samples = ok ? malloc(work.decoded_bytes) : NULL;
  /* The library's first calls get fresh memory from malloc. */
  for (double end_ms = now_ms() + WARM_UP_MS; ok && now_ms() < end_ms;)
    ok = samples && decode(&work, samples);
  for (size_t i = 0; ok && i < repeats; i++) {
    double start_ms = now_ms();
    ok = decode(&work, samples);
    times_ms[i] = now_ms() - start_ms;
  }
  free(samples);
  if (!ok) {
    (void)fprintf(stderr, "time_codec: bad arguments, or the chunk does not decode: %s\n", dt_last_error());
    return 1;
  }
  qsort(times_ms, repeats, sizeof *times_ms, compare);
  printf("%f\n", times_ms[repeats / 2]);
  return 0;
}
