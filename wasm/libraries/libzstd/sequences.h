/* Included into libzstd's zstd_decompress_block.c: a shorter way through its loop over sequences.
 *
 * A batch is first decoded and then copied, so that each loop has registers enough, and the loads of several
 * matches can be under way at once. Whatever is near the end of a buffer, unusual or damaged is left to the
 * library's own functions. */
#ifndef DT_WASM_LIBRARIES_LIBZSTD_SEQUENCES_H
#define DT_WASM_LIBRARIES_LIBZSTD_SEQUENCES_H

#include "../libdeflate/vector_copies.h"

_Static_assert(DT_COPY_OVERRUN_BYTES <= WILDCOPY_OVERLENGTH, "the library's literals have this much padding");

enum { WINDOW_BITS = 57, WORD_BITS = 64, BATCH_SEQUENCES = 256 };

typedef struct plain_sequence {
  U32 run_bytes, match_bytes, distance;
} plain_sequence;

typedef struct block_buffers {
  BYTE *output, *output_start, *output_end; /* matches may reach back to the start */
  const BYTE *literals, *literals_end;
} block_buffers;

/* The stream is read backwards. This is the word that ends with its first `left_bits` bits. */
FORCE_INLINE_TEMPLATE const char *word_at(const char *start, U32 left_bits) {
  return start + (left_bits + 7) / 8 - sizeof(U64);
}

FORCE_INLINE_TEMPLATE U32 take_bits(U64 *window, U64 count) {
  U64 rotated = __builtin_rotateleft64(*window, count);
  *window <<= count;
  return (U32)(rotated ^ *window);
}

/* Stops at a sequence that one load of the stream does not hold. Returns the end of those it has decoded. */
static plain_sequence *decode_batch(seqState_t *state, plain_sequence *next, const plain_sequence *end) {
  BIT_DStream_t *stream = &state->DStream;
  if (stream->ptr < stream->limitPtr || stream->bitsConsumed >= 8)
    return next;
  U32 left_bits = (U32)(stream->ptr - stream->start) * 8 + WORD_BITS - stream->bitsConsumed;
  const ZSTD_seqSymbol *run = state->stateLL.table + state->stateLL.state;
  const ZSTD_seqSymbol *match = state->stateML.table + state->stateML.state;
  const ZSTD_seqSymbol *offset = state->stateOffb.table + state->stateOffb.state;
  size_t *recent = state->prevOffset;

  for (; next < end && left_bits >= WORD_BITS + WINDOW_BITS; next++) {
    U64 window = MEM_read64(word_at(stream->start, left_bits)) << (-left_bits & 7);
    U32 bits = offset->nbAdditionalBits + match->nbAdditionalBits + run->nbAdditionalBits + run->nbBits +
               match->nbBits + offset->nbBits;
    if (UNLIKELY(bits > WINDOW_BITS))
      break;
    left_bits -= bits;
    size_t distance = offset->baseValue + take_bits(&window, offset->nbAdditionalBits);
    if (LIKELY(offset->nbAdditionalBits > 1)) {
      recent[2] = recent[1];
      recent[1] = recent[0];
    } else {
      /* It repeats a recent distance; the one after the oldest is the newest less 1. */
      U32 age = (U32)distance + (run->baseValue == 0);
      distance = age == ZSTD_REP_NUM ? recent[0] - 1 : recent[age];
      if (age >= 2)
        recent[2] = recent[1];
      if (age >= 1)
        recent[1] = recent[0];
    }
    next->distance = (U32)(recent[0] = distance);
    next->match_bytes = match->baseValue;
    if (UNLIKELY(match->nbAdditionalBits))
      next->match_bytes += take_bits(&window, match->nbAdditionalBits);
    next->run_bytes = run->baseValue + take_bits(&window, run->nbAdditionalBits);
    run = state->stateLL.table + (run->nextState + take_bits(&window, run->nbBits));
    match = state->stateML.table + (match->nextState + take_bits(&window, match->nbBits));
    offset = state->stateOffb.table + (offset->nextState + take_bits(&window, offset->nbBits));
  }

  state->stateLL.state = run - state->stateLL.table;
  state->stateML.state = match - state->stateML.table;
  state->stateOffb.state = offset - state->stateOffb.table;
  stream->ptr = word_at(stream->start, left_bits);
  stream->bitsConsumed = -left_bits & 7;
  stream->bitContainer = MEM_read64(stream->ptr);
  return next;
}

/* Stops at a sequence that is not sound and well inside the buffers, and returns it. */
static const plain_sequence *copy_batch(block_buffers *buffers, const plain_sequence *next,
                                        const plain_sequence *end) {
  block_buffers at = *buffers;
  for (; next < end; next++) {
    plain_sequence sequence = *next;
    BYTE *match = at.output + sequence.run_bytes;
    if (UNLIKELY(at.literals + sequence.run_bytes > at.literals_end) ||
        UNLIKELY(match + sequence.match_bytes + DT_COPY_OVERRUN_BYTES > at.output_end) ||
        UNLIKELY(sequence.distance - 1 >= (U32)(match - at.output_start)))
      break;
    dt_copy_apart(at.output, at.literals, sequence.run_bytes);
    dt_copy_match(match, sequence.distance, sequence.match_bytes);
    at.literals += sequence.run_bytes;
    at.output = match + sequence.match_bytes;
  }
  buffers->output = at.output;
  buffers->literals = at.literals;
  return next;
}

/* Runs up to `count` sequences. Returns how many, or an error. */
static size_t run_batch(seqState_t *state, block_buffers *buffers, int count) {
  /* Called directly, they would be inlined by the linker's optimiser, which ignores `noinline`. */
  static __typeof__(decode_batch) *const volatile decode = decode_batch;
  static __typeof__(copy_batch) *const volatile copy = copy_batch;
  plain_sequence batch[BATCH_SEQUENCES];
  const plain_sequence *end = decode(state, batch, batch + MIN(count, BATCH_SEQUENCES));
  for (const plain_sequence *next = batch; (next = copy(buffers, next, end)) < end; next++) {
    RETURN_ERROR_IF(next->distance == 0, corruption_detected, "");
    seq_t sequence = {
        .litLength = next->run_bytes, .matchLength = next->match_bytes, .offset = next->distance};
    size_t size =
        ZSTD_execSequenceEnd(buffers->output, buffers->output_end, sequence, &buffers->literals,
                             buffers->literals_end, buffers->output_start, buffers->output_start, NULL);
    FORWARD_IF_ERROR(size, "");
    buffers->output += size;
  }
  return end - batch;
}

#endif
