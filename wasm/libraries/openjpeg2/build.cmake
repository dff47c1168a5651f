file(CONFIGURE OUTPUT ${DT_GENERATED}/opj_config.h CONTENT [[
#define OPJ_HAVE_STDINT_H 1
]])
file(CONFIGURE OUTPUT ${DT_GENERATED}/opj_config_private.h CONTENT [[
#define OPJ_HAVE_INTTYPES_H 1
#define OPJ_HAVE_POSIX_MEMALIGN
#define OPJ_PACKAGE_VERSION "2"
]])

string(APPEND DT_SOURCE /src/lib/openjp2)

# Nearly all the time goes into the three coding passes, so they are ours: coding_passes.c.
dt_patch(t1.c
  [[#include "t1_luts.h"]] [[#include "t1_luts.h"
#include "coding_passes.h"]]
  "if (bpno_plus_one >= 31) {" "dt_reset_coding_contexts(); if (bpno_plus_one >= 31) {"
  "type == T1_TYPE_MQ) {" "type == T1_TYPE_MQ) { dt_reset_coding_contexts();"
  "cblkdataindex += seg->len;" "dt_start_coding_segment(mqc->start); cblkdataindex += seg->len;"
  "opj_t1_dec_sigpass_mqc(t1, bpno_plus_one," "dt_significance_pass(t1, bpno_plus_one,"
  "opj_t1_dec_refpass_mqc(t1, bpno_plus_one)" "dt_refinement_pass(t1, bpno_plus_one)"
  "opj_t1_dec_clnpass(t1, bpno_plus_one," "dt_cleanup_pass(t1, bpno_plus_one,")

set(shift_arguments "l_tccp->m_dc_level_shift, l_min, l_max")
dt_patch(tcd.c
  [[#include "opj_common.h"]] [[#include "opj_common.h"
#include "level_shift.h"]]
  [[i = 0; i < l_width; ++i) {
                    /* TODO: do addition]]
  "i = dt_shift_levels(&l_current_ptr, l_width, false, ${shift_arguments}); i < l_width; ++i) { /*"
  [[i = 0; i < l_width; ++i) {
                    OPJ_FLOAT32 l_value]]
  "i = dt_shift_levels(&l_current_ptr, l_width, true, ${shift_arguments}); i < l_width; ++i) { float l_value")

set(own ${CMAKE_CURRENT_LIST_DIR})
# Emscripten translates OpenJPEG's SSE intrinsics to wasm SIMD.
dt_dependency(dep_openjpeg
  SOURCES bio.c cio.c dwt.c event.c function_list.c ht_dec.c image.c invert.c j2k.c jp2.c mct.c mqc.c openjpeg.c
    opj_malloc.c pi.c sparse_array.c ${DT_GENERATED}/t1.c t2.c ${DT_GENERATED}/tcd.c tgt.c thread.c ${own}/coding_passes.c
  INCLUDES . ${own} OPTIONS -msse4.1 -flto)
target_compile_definitions(dep_openjpeg PUBLIC OPJ_STATIC)
