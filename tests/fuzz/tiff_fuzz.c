/* Any bytes as a TIFF: directories, chains, tags, layouts and the vendors' descriptions. */
#include "memory_host.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  const memory_file files[] = {{"image.tif", {data, size}}, {NULL, {NULL, 0}}};
  exercise_memory(files, "image.tif");
  return 0;
}
