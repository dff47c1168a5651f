dt_patch(lib/lz4.c
  "/*! LZ4_decompress_generic() :" [[
#include "sequences.h"
/*]]
  "/* Main Loop : decode remaining sequences" "run_plain_sequences(&ip, iend, &op, lowPrefix, oend); /*"
  # A blank chunk is one match, which ends too near the end for run_plain_sequences.
  "if (op < oCopyLimit) {" [[
if (oCopyLimit - op > DT_COPY_OVERRUN_BYTES) {
  U32 bulk = oCopyLimit - op - DT_COPY_OVERRUN_BYTES;
  dt_copy_match(op, op - match, bulk);
  op += bulk;
  match += bulk;
}
if (op < oCopyLimit) {]])

dt_dependency(dep_lz4 SOURCES ${DT_GENERATED}/lz4.c INCLUDES lib DEFINES LZ4_FAST_DEC_LOOP=0
  OPTIONS -I${CMAKE_CURRENT_LIST_DIR})
