# Upstream's settings, and of its features only those that src/codecs/heavy/png.c uses.
file(STRINGS ${DT_SOURCE}/scripts/pnglibconf.h.prebuilt png_config REGEX "^#define PNG_")
list(FILTER png_config EXCLUDE REGEX "_SUPPORTED$")
foreach(feature 16BIT BENIGN_ERRORS BENIGN_READ_ERRORS ERROR_TEXT FIXED_POINT HANDLE_AS_UNKNOWN POINTER_INDEXING
    READ READ_16BIT READ_ANCILLARY_CHUNKS READ_EXPAND READ_INTERLACING READ_INT_FUNCTIONS READ_PACK READ_SWAP
    READ_TRANSFORMS READ_tRNS EASY_ACCESS SEQUENTIAL_READ SETJMP SET_OPTION SET_UNKNOWN_CHUNKS
    SET_USER_LIMITS USER_LIMITS tRNS)
  list(APPEND png_config "#define PNG_${feature}_SUPPORTED")
endforeach()
list(JOIN png_config "\n" png_config)
file(CONFIGURE OUTPUT ${DT_GENERATED}/pnglibconf.h CONTENT "#ifndef PNGLCONF_H\n#define PNGLCONF_H\n${png_config}\n#endif\n")

# emscripten turns the SSE2 row filters into wasm SIMD.
dt_dependency(dep_png
  SOURCES png.c pngerror.c pngget.c pngmem.c pngread.c pngrio.c pngrtran.c pngrutil.c pngset.c pngtrans.c
    intel/intel_init.c intel/filter_sse2_intrinsics.c
  INCLUDES . DEFINES PNG_INTEL_SSE OPTIONS -O2 -mssse3)
target_link_libraries(dep_png PUBLIC dep_zlib)
set_target_properties(dep_png PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
