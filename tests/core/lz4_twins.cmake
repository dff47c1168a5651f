if(EMSCRIPTEN)
  # The library without our patches, with everything but one function kept to itself.
  dt_select_library(lz4)
  file(CONFIGURE OUTPUT ${DT_GENERATED}/unpatched.c CONTENT [[
#define LZ4LIB_VISIBILITY static
#define LZ4_compress_fast_extState_fastReset unpatched_fast_reset
#define LZ4_compress_forceExtDict unpatched_compress_with_dictionary
#define LZ4_decompress_safe_forceExtDict unpatched_with_dictionary
#define LZ4_decompress_safe_partial_forceExtDict unpatched_part_with_dictionary
#define read_long_length_no_check unpatched_long_length
#define LZ4_attach_dictionary unpatched_attach_dictionary
#include "@DT_SOURCE@/lib/lz4.c"
int unpatched_decompress(const char *input, char *output, int size, int capacity) {
  return LZ4_decompress_safe(input, output, size, capacity);
}
]])
  dt_dependency(dep_lz4_unpatched SOURCES ${DT_GENERATED}/unpatched.c OPTIONS -O1)
  dt_test(lz4_twins tests/core/lz4_twins.c dep_lz4 dep_lz4_unpatched)
  target_include_directories(lz4_twins PRIVATE wasm/libraries/libdeflate)
endif()
