# The fast loop leaves room for its own copies to overrun by 39 bytes.
dt_patch(lib/decompress_template.h "if (UNALIGNED_ACCESS_IS_FAST && offset >= WORDBYTES) {" [[
if (1) {
  dt_copy_match(dst, offset, length);
} else if (0) {]])
dt_patch(lib/deflate_decompress.c [[#include "lib_common.h"]] [[
#include "lib_common.h"
#include "vector_copies.h"]])

set(own ${CMAKE_CURRENT_LIST_DIR})
dt_dependency(dep_libdeflate
  SOURCES ${DT_GENERATED}/deflate_decompress.c lib/zlib_decompress.c lib/gzip_decompress.c lib/utils.c
    ${own}/checksums.c
  INCLUDES .
  OPTIONS -I${DT_SOURCE}/lib -I${own} -include ${own}/wide_words.h)
target_link_libraries(dep_libdeflate PRIVATE dt_common)
