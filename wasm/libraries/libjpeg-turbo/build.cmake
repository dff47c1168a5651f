# dep_jpeg decodes 8-bit JPEG, with the SIMD in this folder. dep_jpeg12 decodes 12-bit JPEG, without.

file(CONFIGURE OUTPUT ${DT_GENERATED}/jconfig.h CONTENT [[
#define JPEG_LIB_VERSION 62
#define D_ARITH_CODING_SUPPORTED 1
#define MEM_SRCDST_SUPPORTED 1
#ifndef BITS_IN_JSAMPLE
#define BITS_IN_JSAMPLE 8
#define WITH_SIMD 1
#endif
]])
file(CONFIGURE OUTPUT ${DT_GENERATED}/jconfigint.h CONTENT [[
#define INLINE inline __attribute__((always_inline))
#define FALLTHROUGH __attribute__((fallthrough));
#define SIZEOF_SIZE_T 4
#define NO_GETENV
#define NO_PUTENV
]])
file(CONFIGURE OUTPUT ${DT_GENERATED}/jversion.h CONTENT [[
#define JVERSION "6b"
#define JCOPYRIGHT_SHORT "The libjpeg-turbo Project"
]])

# Every caller has its own error handler, and a module has no stderr.
dt_patch(jerror.c
  [[fprintf(stderr, "%s\n", buffer);]] ""
  [[exit(EXIT_FAILURE);]] "__builtin_trap();")

# Of the pixel formats only plain RGB stays, and SIMD interleaves RGB planes as it does converted ones.
dt_patch(jdcolor.c
  [[#include "jsimd.h"]] [[
#if BITS_IN_JSAMPLE == 8
#include "simd.h"
#define interleave_rgb (jsimd_can_ycc_rgb() ? jsimd_rgb_rgb_convert : null_convert)
#else
#include "jsimd.h"
#define interleave_rgb null_convert
#endif
#define only_plain_rgb() if (cinfo->out_color_space != JCS_RGB) __builtin_trap()]]
  [[cconvert->pub.color_convert = null_convert;
      else
        cconvert->pub.color_convert = rgb_rgb_convert;]] "cconvert->pub.color_convert = interleave_rgb;"
  [[  case JCS_EXT_ARGB:
    cinfo->out_color_components]] "only_plain_rgb(); cinfo->out_color_components"
  "case JCS_RGB565:" "case JCS_RGB565: __builtin_trap();"
  [[switch (cinfo->out_color_space) {
  case JCS_EXT_RGB:
    ycc_extrgb_convert_internal]] "switch (JCS_RGB) { case JCS_EXT_RGB: ycc_extrgb_convert_internal"
  [[switch (cinfo->out_color_space) {
  case JCS_EXT_RGB:
    gray_extrgb_convert_internal]] "switch (JCS_RGB) { case JCS_EXT_RGB: gray_extrgb_convert_internal")

dt_patch(jdcoefct.c
  [[#include "jdcoefct.h"]] [[
#include "jdcoefct.h"
#if BITS_IN_JSAMPLE == 8
#include "inner_mcus.h"
#else
#define decode_inner_mcus(cinfo, blocks, output, mcu_row, column) (column)
#endif]]
  "MCU_col_num = coef->MCU_ctr; MCU_col_num <= last_MCU_col;" [[
MCU_col_num = decode_inner_mcus(cinfo, coef->MCU_buffer, output_buf, yoffset, coef->MCU_ctr);
MCU_col_num <= last_MCU_col;]])

set(own ${CMAKE_CURRENT_LIST_DIR})
set(decoder jaricom.c jcomapi.c jdapimin.c jdapistd.c jdarith.c jdatasrc.c ${DT_GENERATED}/jdcoefct.c
  ${DT_GENERATED}/jdcolor.c jddctmgr.c jdhuff.c jdinput.c jdmainct.c jdmarker.c jdmaster.c jdphuff.c jdpostct.c
  jdsample.c ${DT_GENERATED}/jerror.c jidctint.c jmemmgr.c jmemnobs.c jutils.c)
set(options -Os -flto "SHELL:-include ${own}/decoder_options.h")

add_library(dep_jpeg_simd OBJECT EXCLUDE_FROM_ALL
  ${own}/simd_choice.c ${own}/simd_color.c ${own}/simd_idct.c ${own}/simd_upsample.c)
target_include_directories(dep_jpeg_simd SYSTEM PRIVATE ${DT_GENERATED} ${DT_SOURCE})
target_link_libraries(dep_jpeg_simd PRIVATE dt_options)
target_compile_options(dep_jpeg_simd PRIVATE -flto)

# jsimd_none.c declines every hook. Those that we fill are renamed out of the way.
set(renamed "")
foreach(hook idct_islow h2v1_fancy_upsample h2v2_fancy_upsample can_idct_islow can_h2v1_fancy_upsample
    can_h2v2_fancy_upsample ycc_rgb_convert can_ycc_rgb)
  list(APPEND renamed jsimd_${hook}=unused_${hook})
endforeach()
dt_dependency(dep_jpeg_other_hooks SOURCES jsimd_none.c INCLUDES . DEFINES ${renamed} OPTIONS -flto)

dt_dependency(dep_jpeg SOURCES ${decoder} INCLUDES . ${own} OPTIONS ${options})
target_link_libraries(dep_jpeg PRIVATE dep_jpeg_simd dep_jpeg_other_hooks)

dt_dependency(dep_jpeg12 SOURCES ${decoder} jsimd_none.c INCLUDES . OPTIONS ${options} -O2)
target_compile_definitions(dep_jpeg12 PUBLIC BITS_IN_JSAMPLE=12)
