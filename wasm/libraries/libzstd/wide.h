/* Included ahead of every file of libzstd. The library takes the width of its bit buffers from size_t, and
 * keeps its fastest loops for 64-bit machines; wasm32 has 64-bit arithmetic, so size_t is widened for it.
 *
 * Only on 32-bit machines does libzstd check that a pointer plus a length does not wrap. Lengths stay below
 * 1 MiB and a module's memory ends at 2 GiB, so here it cannot. */
#ifndef DT_WASM_LIBRARIES_LIBZSTD_WIDE_H
#define DT_WASM_LIBRARIES_LIBZSTD_WIDE_H

/* The C library is declared first, with the real size_t. */
#include <assert.h>
#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define size_t uint64_t

/* narrow.c offers these under their own names, to callers with the real size_t. */
#define ZSTD_decompress dt_wide_decompress
#define ZSTD_findFrameCompressedSize dt_wide_frame_size
#define ZSTD_getErrorCode dt_wide_error_code
#define ZSTD_getErrorName dt_wide_error_name

#endif
