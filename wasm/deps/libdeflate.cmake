dt_dependency(dep_libdeflate
  SOURCES lib/deflate_decompress.c lib/zlib_decompress.c lib/gzip_decompress.c lib/adler32.c lib/crc32.c
    lib/utils.c
  INCLUDES .)
