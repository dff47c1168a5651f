/* JPEG 2000's arithmetic decoder (T.800, annex C), for coding_passes.c.
 *
 * The standard's flow chart, which OpenJPEG follows, branches on the very bits that are being decoded, and
 * renormalises one bit at a time. This one selects instead, shifts once, and reads several bytes at a time.
 * Its state is global, since a module has one thread. */
#ifndef DT_WASM_LIBRARIES_OPENJPEG2_MQ_DECODER_H
#define DT_WASM_LIBRARIES_OPENJPEG2_MQ_DECODER_H

#include <stdbool.h>
#include <stdint.h>

#include <opj_includes.h>

#define MQ_INLINE static inline __attribute__((always_inline))

enum { MQ_STATE_COUNT = 47 * 2 };

/* A context's state: the probability estimate Qe in the top 16 bits, and below it the state's number, whose
 * lowest bit is the more probable symbol. */
typedef uint32_t mq_state;

static mq_state mq_contexts[MQC_NUMCTXS];
static mq_state mq_states[MQ_STATE_COUNT];
static mq_state mq_after_likely[MQ_STATE_COUNT], mq_after_unlikely[MQ_STATE_COUNT];

/* The standard's A and C, each at the top of its word. */
typedef struct mq_registers {
  uint64_t code;
  uint32_t interval;
  int32_t spare_bits; /* how many bits of `code` below its top 16 have been read */
} mq_registers;

static mq_registers mq_saved;
static const uint8_t *mq_last_byte; /* the data ends with two 0xFF, which OpenJPEG puts there */

static inline mq_state mq_pack(const opj_mqc_state_t *states, const opj_mqc_state_t *state) {
  return state->qeval << 16 | (uint32_t)(state - states);
}

/* OpenJPEG's own table of states is the source of ours. */
static inline void mq_build_tables(void) {
  opj_mqc_t mqc;
  opj_mqc_resetstates(&mqc);
  const opj_mqc_state_t *states = mqc.ctxs[0];
  for (int i = 0; i < MQ_STATE_COUNT; i++) {
    mq_states[i] = mq_pack(states, &states[i]);
    mq_after_likely[i] = mq_pack(states, states[i].nmps);
    mq_after_unlikely[i] = mq_pack(states, states[i].nlps);
  }
}

static inline void mq_reset_contexts(void) {
  if (!mq_states[0])
    mq_build_tables();
  for (int i = 0; i < MQC_NUMCTXS; i++)
    mq_contexts[i] = mq_states[0];
  mq_contexts[T1_CTXNO_ZC] = mq_states[2 * 4];
  mq_contexts[T1_CTXNO_AGG] = mq_states[2 * 3];
  mq_contexts[T1_CTXNO_UNI] = mq_states[2 * 46];
}

/* A byte after 0xFF has seven bits and a carry; a marker there ends the data, and ones follow for ever. */
MQ_INLINE void mq_refill(mq_registers *mq) {
  const uint8_t *last = mq_last_byte;
  do {
    bool stuffed = last[0] == 0xff, ended = stuffed && last[1] > 0x8f;
    mq->spare_bits += stuffed && !ended ? 7 : 8;
    mq->code += (uint64_t)(ended ? 0xff : last[1]) << (48 - mq->spare_bits);
    last += !ended;
  } while (mq->spare_bits <= 40);
  mq_last_byte = last;
}

static inline void mq_start(const uint8_t *data) {
  mq_last_byte = data;
  mq_saved = (mq_registers){.code = (uint64_t)data[0] << 55, .interval = 1U << 31, .spare_bits = -7};
  mq_refill(&mq_saved);
}

MQ_INLINE uint32_t mq_decide(mq_registers *mq, uint32_t context) {
  mq_state state = mq_contexts[context];
  uint32_t estimate = state & 0xffff0000, number = state & 0xff, rest = mq->interval - estimate;
  uint64_t wide_estimate = (uint64_t)estimate << 32;
  bool below = mq->code < wide_estimate, unlikely = below != (rest < estimate);
  uint32_t interval = below ? estimate : rest;
  int shift = __builtin_clz(interval);
  mq_state likely_next = mq_after_likely[number], unlikely_next = mq_after_unlikely[number];
  mq_state next = unlikely ? unlikely_next : likely_next;
  mq_contexts[context] = shift ? next : state;
  mq->interval = interval << shift;
  mq->code = (mq->code - (below ? 0 : wide_estimate)) << shift;
  mq->spare_bits -= shift;
  if (__builtin_expect(mq->spare_bits < 0, 0))
    mq_refill(mq);
  return (state & 1) ^ unlikely;
}

/* The same, but quicker where the likely symbol nearly always comes. */
MQ_INLINE uint32_t mq_decide_skewed(mq_registers *mq, uint32_t context) {
  mq_state state = mq_contexts[context];
  uint32_t estimate = state & 0xffff0000, rest = mq->interval - estimate;
  uint64_t wide_estimate = (uint64_t)estimate << 32;
  if (mq->code < wide_estimate || rest < 1U << 31)
    return mq_decide(mq, context);
  mq->interval = rest;
  mq->code -= wide_estimate;
  return state & 1;
}

#endif
