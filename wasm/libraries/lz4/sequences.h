/* Included into lz4.c, in the place of its fast loop.
 *
 * It takes only sequences that are sound and lie well inside both buffers. At the first other one it stops,
 * and the library's careful loop decodes the rest or reports it. */
#ifndef DT_WASM_LIBRARIES_LZ4_SEQUENCES_H
#define DT_WASM_LIBRARIES_LZ4_SEQUENCES_H

#include "../libdeflate/vector_copies.h"

/* Room for a sequence whose lengths fit its token, with what its copies overrun. */
enum { MARGIN_BYTES = 64 };

/* Adds the further bytes of a length. It stops at `limit`, where the caller's own test then fails. */
LZ4_FORCE_INLINE U32 extend_length(U32 length, const BYTE **input, const BYTE *limit) {
  U32 more;
  do {
    more = *(*input)++;
    length += more;
  } while (unlikely(more == 255) && *input < limit && length < LZ4_MAX_INPUT_SIZE);
  return length;
}

LZ4_FORCE_INLINE void run_plain_sequences(const BYTE **next_input, const BYTE *input_end, BYTE **next_output,
                                          const BYTE *output_start, const BYTE *output_end) {
  const BYTE *sequence = *next_input;
  BYTE *output = *next_output;
  if (input_end - sequence <= MARGIN_BYTES || output_end - output <= MARGIN_BYTES)
    return;
  const BYTE *input_limit = input_end - MARGIN_BYTES, *output_limit = output_end - MARGIN_BYTES;
  do {
    const BYTE *input = sequence + 1;
    U32 run_bytes = *sequence >> ML_BITS, match_bytes = (*sequence & ML_MASK) + MINMATCH;
    if (likely(run_bytes < RUN_MASK)) {
      dt_copy_16(output, input);
    } else {
      run_bytes = extend_length(run_bytes, &input, input_limit);
      if (input + run_bytes >= input_limit || output + run_bytes >= output_limit)
        break;
      dt_copy_apart(output, input, run_bytes);
    }
    BYTE *match_start = output + run_bytes;
    U32 distance = LZ4_readLE16(input + run_bytes);
    input += run_bytes + 2;
    if (unlikely(distance - 1 >= (U32)(match_start - output_start)))
      break;
    if (likely(match_bytes <= 16)) {
      dt_copy_match(match_start, distance, 16);
    } else {
      if (match_bytes == ML_MASK + MINMATCH)
        match_bytes = extend_length(match_bytes, &input, input_limit);
      if (input >= input_limit || match_start + match_bytes >= output_limit)
        break;
      dt_copy_match(match_start, distance, match_bytes);
    }
    sequence = input;
    output = match_start + match_bytes;
  } while (sequence < input_limit && output < output_limit);
  *next_input = sequence;
  *next_output = output;
}

#endif
