/* libzstd's functions with the real size_t; see wide.h. An error is a small negative number at either width.
 */
#include "wide.h"

#include <zstd.h>
#include <zstd_errors.h>

#undef size_t
#undef ZSTD_decompress
#undef ZSTD_findFrameCompressedSize
#undef ZSTD_getErrorCode
#undef ZSTD_getErrorName

static uint64_t widen_result(size_t result) {
  return (uint64_t)(int64_t)(int32_t)result;
}

size_t ZSTD_decompress(void *output, size_t capacity, const void *input, size_t size) {
  return (size_t)dt_wide_decompress(output, capacity, input, size);
}

size_t ZSTD_findFrameCompressedSize(const void *input, size_t size) {
  return (size_t)dt_wide_frame_size(input, size);
}

ZSTD_ErrorCode ZSTD_getErrorCode(size_t result) {
  return dt_wide_error_code(widen_result(result));
}

const char *ZSTD_getErrorName(size_t result) {
  return dt_wide_error_name(widen_result(result));
}
