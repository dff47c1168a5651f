#include "deeptile.h"

size_t dt_dtype_size(dt_dtype dtype) {
  static const uint8_t SIZES[] = {1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
  return (size_t)dtype < sizeof SIZES ? SIZES[dtype] : 0;
}
