set(own ${CMAKE_CURRENT_LIST_DIR}/libdeflate)
dt_dependency(dep_libdeflate
  SOURCES lib/deflate_decompress.c lib/zlib_decompress.c lib/gzip_decompress.c lib/utils.c ${own}/checksums.c
  INCLUDES .
  OPTIONS -include ${own}/wide_words.h)
target_link_libraries(dep_libdeflate PRIVATE dt_common)
