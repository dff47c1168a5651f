dt_patch(lib/decompress/huf_decompress.c
  [[static HUF_FAST_BMI2_ATTRS
void HUF_decompress4X1_usingDTable_internal_fast_c_loop]] [[
#include "literals.h"
static void HUF_decompress4X1_usingDTable_internal_fast_c_loop]]
  [[do {
            /* Decode 5 symbols in each]] "decode_rounds(args->dt, bits, ip, op, olimit); if (0) do { /*")

# Before each sequence that the library decodes comes a batch of ours, so the last of a block is always its own.
dt_patch(lib/decompress/zstd_decompress_block.c
  "typedef enum { ZSTD_lo_isRegularOffset," [[
#include "sequences.h"
typedef enum { ZSTD_lo_isRegularOffset,]]
  [[seq_t const sequence = ZSTD_decodeSequence(&seqState, isLongOffset);
            size_t const oneSeqSize = ZSTD_execSequence(op, oend, sequence, &litPtr, litEnd,]] [[
block_buffers buffers = {op, prefixStart, oend, litPtr, litEnd};
size_t const done = run_batch(&seqState, &buffers, nbSeq - 1);
FORWARD_IF_ERROR(done, "");
nbSeq -= done;
op = buffers.output;
litPtr = buffers.literals;
seq_t const sequence = ZSTD_decodeSequence(&seqState, isLongOffset);
size_t const oneSeqSize = ZSTD_execSequence(op, oend, sequence, &litPtr, litEnd,]])

# Tables of one symbol an entry decode faster here than those of two. With a buffer for a whole block's literals,
# they are never split, and every block takes the patched loop.
set(glue ${CMAKE_CURRENT_LIST_DIR})
dt_dependency(dep_zstd
  SOURCES lib/common/entropy_common.c lib/common/error_private.c lib/common/fse_decompress.c lib/common/xxhash.c
    lib/common/zstd_common.c ${DT_GENERATED}/huf_decompress.c lib/decompress/zstd_ddict.c
    lib/decompress/zstd_decompress.c ${DT_GENERATED}/zstd_decompress_block.c ${glue}/narrow.c
  INCLUDES lib
  DEFINES ZSTD_LEGACY_SUPPORT=0 ZSTD_TRACE=0 ZSTD_FORCE_DECOMPRESS_SEQUENCES_SHORT HUF_FORCE_DECOMPRESS_X1
    ZSTD_DECODER_INTERNAL_BUFFER=131072
  OPTIONS -I${DT_SOURCE}/lib/decompress -I${glue} -include ${glue}/wide.h)
set_target_properties(dep_zstd PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(${glue}/narrow.c PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
