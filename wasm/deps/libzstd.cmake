set(glue ${CMAKE_CURRENT_LIST_DIR}/libzstd)
dt_dependency(dep_zstd
  SOURCES lib/common/entropy_common.c lib/common/error_private.c lib/common/fse_decompress.c lib/common/xxhash.c
    lib/common/zstd_common.c lib/decompress/huf_decompress.c lib/decompress/zstd_ddict.c
    lib/decompress/zstd_decompress.c lib/decompress/zstd_decompress_block.c ${glue}/narrow.c
  INCLUDES lib
  DEFINES ZSTD_LEGACY_SUPPORT=0 ZSTD_TRACE=0 ZSTD_FORCE_DECOMPRESS_SEQUENCES_SHORT
  OPTIONS -include ${glue}/wide.h)
set_target_properties(dep_zstd PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(${glue}/narrow.c PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
