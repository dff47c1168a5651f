# On a 32-bit machine the library refuses the 2 GiB window of `zstd --long=31`. We never allocate a window.
dt_patch(lib/decompress/zstd_decompress.c "windowLog > ZSTD_WINDOWLOG_MAX," "windowLog > ZSTD_WINDOWLOG_MAX_64,")

# Upstream's switches for a smaller decoder: one kind of Huffman table, and no prefetching of far matches.
dt_dependency(dep_zstd
  SOURCES lib/common/entropy_common.c lib/common/error_private.c lib/common/fse_decompress.c lib/common/xxhash.c
    lib/common/zstd_common.c lib/decompress/huf_decompress.c lib/decompress/zstd_ddict.c
    ${DT_GENERATED}/zstd_decompress.c lib/decompress/zstd_decompress_block.c
  INCLUDES lib
  DEFINES ZSTD_LEGACY_SUPPORT=0 ZSTD_TRACE=0 HUF_FORCE_DECOMPRESS_X1 ZSTD_FORCE_DECOMPRESS_SEQUENCES_SHORT
  OPTIONS -I${DT_SOURCE}/lib/decompress)
set_target_properties(dep_zstd PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
