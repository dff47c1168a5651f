/* What every module exports: its heap, and the last error. */
#include <stdlib.h>

#include "deeptile.h"
#include "export.h"

DT_EXPORT void *allocate(size_t size) {
  return malloc(size ? size : 1);
}

DT_EXPORT void release(void *memory) {
  free(memory);
}

DT_EXPORT const char *last_error(void) {
  return dt_last_error();
}
