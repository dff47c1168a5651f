# Only for the codecs that src/codecs/heavy/libtiff.c lists.

file(CONFIGURE OUTPUT ${DT_GENERATED}/tiffconf.h CONTENT [[
#pragma once
#include <inttypes.h>
#include <stddef.h>
#define TIFF_SSIZE_T int32_t
#define HAVE_IEEEFP 1
#define HOST_FILLORDER FILLORDER_MSB2LSB
#define HOST_BIGENDIAN 0
#define CCITT_SUPPORT 1
#define NEXT_SUPPORT 1
#define THUNDER_SUPPORT 1
#define STRIPCHOP_DEFAULT 0
]])
file(CONFIGURE OUTPUT ${DT_GENERATED}/tif_config.h CONTENT [[
#pragma once
#include "tiffconf.h"
#define HAVE_ASSERT_H 1
#define HAVE_FCNTL_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_UNISTD_H 1
#define SIZEOF_SIZE_T 4
#define STRIP_SIZE_DEFAULT 8192
#define TIFF_MAX_DIR_COUNT 1048576
#define TIFF_SIZE_FORMAT "zu"
#define TIFF_SSIZE_FORMAT PRId32
]])
file(CONFIGURE OUTPUT ${DT_GENERATED}/tiffvers.h CONTENT "")
string(APPEND DT_SOURCE /libtiff)
dt_dependency(dep_tiff
  SOURCES tif_aux.c tif_close.c tif_codec.c tif_compress.c tif_dir.c tif_dirinfo.c tif_dirread.c tif_dumpmode.c
    tif_error.c tif_fax3.c tif_fax3sm.c tif_hash_set.c tif_next.c tif_open.c tif_read.c
    tif_strip.c tif_swab.c tif_thunder.c tif_tile.c tif_unix.c tif_warning.c ${DT_GENERATED}/read_only.c
  INCLUDES . OPTIONS -Os)
# Closing a file and the fax codec refer to the code that writes, which never runs here.
file(CONFIGURE OUTPUT ${DT_GENERATED}/read_only.c CONTENT [[
#include "tiffiop.h"
int TIFFFlush(TIFF *tiff) { __builtin_trap(); }
int TIFFSetupStrips(TIFF *tiff) { __builtin_trap(); }
int TIFFFlushData1(TIFF *tiff) { __builtin_trap(); }
]])
set_target_properties(dep_tiff PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
