file(CONFIGURE OUTPUT ${DT_GENERATED}/opj_config.h CONTENT [[
#define OPJ_HAVE_STDINT_H 1
]])
file(CONFIGURE OUTPUT ${DT_GENERATED}/opj_config_private.h CONTENT [[
#define OPJ_HAVE_INTTYPES_H 1
#define OPJ_HAVE_POSIX_MEMALIGN
#define OPJ_PACKAGE_VERSION "2"
]])

string(APPEND DT_SOURCE /src/lib/openjp2)
# Emscripten translates OpenJPEG's SSE intrinsics to wasm SIMD.
dt_dependency(dep_openjpeg
  SOURCES bio.c cio.c dwt.c event.c function_list.c ht_dec.c image.c invert.c j2k.c jp2.c mct.c mqc.c openjpeg.c
    opj_malloc.c pi.c sparse_array.c t1.c t2.c tcd.c tgt.c thread.c
  INCLUDES . OPTIONS -msse4.1 -flto)
target_compile_definitions(dep_openjpeg PUBLIC OPJ_STATIC)
