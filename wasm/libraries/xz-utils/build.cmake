string(APPEND DT_SOURCE /src/liblzma)
dt_dependency(dep_lzma
  SOURCES check/check.c check/crc32_fast.c check/crc32_table.c check/crc64_fast.c check/crc64_table.c check/sha256.c
    common/block_decoder.c common/block_header_decoder.c common/block_util.c common/common.c
    common/filter_common.c common/filter_decoder.c common/filter_flags_decoder.c common/index_hash.c
    common/stream_buffer_decoder.c common/stream_decoder.c common/stream_flags_common.c
    common/stream_flags_decoder.c common/vli_decoder.c common/vli_size.c
    delta/delta_common.c delta/delta_decoder.c lz/lz_decoder.c lzma/lzma2_decoder.c lzma/lzma_decoder.c
  INCLUDES api
  DEFINES HAVE_CHECK_CRC32 HAVE_CHECK_CRC64 HAVE_CHECK_SHA256 HAVE_DECODERS HAVE_DECODER_DELTA HAVE_DECODER_LZMA2
    HAVE_INTTYPES_H HAVE_LIMITS_H HAVE_STDBOOL_H HAVE_STDINT_H HAVE_STRING_H SIZEOF_SIZE_T=4
    TUKLIB_FAST_UNALIGNED_ACCESS
  OPTIONS -O2)
foreach(folder ../common check common delta lz lzma rangecoder simple)
  target_include_directories(dep_lzma PRIVATE ${DT_SOURCE}/${folder})
endforeach()
