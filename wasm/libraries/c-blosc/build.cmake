dt_dependency(dep_blosc
  SOURCES blosc/blosc.c blosc/blosclz.c blosc/fastcopy.c
  INCLUDES blosc ${DEEPTILE_SOURCES}/zlib
  DEFINES HAVE_LZ4 HAVE_ZLIB HAVE_ZSTD)
set_source_files_properties(${DT_SOURCE}/blosc/blosc.c
  PROPERTIES COMPILE_OPTIONS "-include;${CMAKE_CURRENT_LIST_DIR}/decode_only.h")
target_link_libraries(dep_blosc PUBLIC dep_blosc_hooks dep_lz4 dep_zstd)

add_library(dep_blosc_hooks STATIC EXCLUDE_FROM_ALL
  ${CMAKE_CURRENT_LIST_DIR}/hooks.c ${PROJECT_SOURCE_DIR}/src/codecs/samples/kernels.c)
target_include_directories(dep_blosc_hooks SYSTEM PUBLIC ${DT_SOURCE}/blosc PRIVATE ${DEEPTILE_SOURCES}/zlib)
target_link_libraries(dep_blosc_hooks PRIVATE dt_options dep_libdeflate)

# Upstream's scalar shuffles, which the tests compare the hooks with.
dt_dependency(dep_blosc_scalar SOURCES blosc/bitshuffle-generic.c blosc/shuffle-generic.c INCLUDES blosc)
