/* A block is walked in stripes of four rows, and one word of flags describes a column of a stripe; shifted by
 * three bits for each row, it describes that row's sample (see t1.h). Where OpenJPEG tests each of the four
 * samples, a branch that cannot be predicted, these passes compute a mask of those that take part. */
#include "coding_passes.h"

#include "mq_decoder.h"

#include <t1_luts.h>

enum {
  ROWS = 1 | 1 << 3 | 1 << 6 | 1 << 9, /* a mask of samples has a bit at each row's shift */
  SIGNIFICANT_SHIFT = 4,
  REFINED_SHIFT = 20,
  VISITED_SHIFT = 21,
};
_Static_assert(T1_SIGMA_THIS == 1 << SIGNIFICANT_SHIFT && T1_MU_THIS == 1 << REFINED_SHIFT &&
                   T1_PI_THIS == 1 << VISITED_SHIFT,
               "OpenJPEG's flags have moved");

/* What stays the same during a pass. It is not kept in locals, which are too many for the registers. */
static struct {
  int32_t signed_values[2]; /* of a sample that becomes significant */
  uint32_t row_offsets[10]; /* by shift, in samples */
  int32_t flags_stride;
  uint32_t northward; /* 0 where a stripe must not see the one below it, else all ones */
  const uint8_t *zero_contexts;
} pass;

void dt_reset_coding_contexts(void) {
  mq_reset_contexts();
}

void dt_start_coding_segment(const OPJ_BYTE *data) {
  mq_start(data);
}

static void start_pass(const opj_t1_t *block, int plane, int style) {
  pass.signed_values[0] = 3 << (plane - 1);
  pass.signed_values[1] = -pass.signed_values[0];
  for (uint32_t row = 0; row < 4; row++)
    pass.row_offsets[3 * row] = row * block->w;
  pass.flags_stride = (int32_t)block->w + 2;
  pass.northward = style & J2K_CCP_CBLKSTY_VSC ? 0 : UINT32_MAX;
  pass.zero_contexts = block->mqc.lut_ctxno_zc_orient;
}

/* The samples that are neither significant nor visited. Rows past the block's end count as visited. */
MQ_INLINE uint32_t undecided(uint32_t flags) {
  return ~(flags >> SIGNIFICANT_SHIFT | flags >> VISITED_SHIFT) & ROWS;
}

/* The samples whose 3 x 3 square holds a significant one. */
MQ_INLINE uint32_t near_significant(uint32_t flags) {
  uint32_t across = flags | flags >> 1 | flags >> 2;
  return across | across >> 3 | across >> 6;
}

MQ_INLINE uint32_t zero_context(uint32_t flags, int shift) {
  return pass.zero_contexts[flags >> shift & T1_SIGMA_NEIGHBOURS];
}

/* Decodes the sign of a sample that has become significant, tells its neighbours, and gives the new flags. */
MQ_INLINE uint32_t decode_sign(mq_registers *mq, uint32_t flags, opj_flag_t *column, int32_t *samples,
                               int shift) {
  uint32_t own = flags >> shift, west = column[-1], east = column[1];
  uint32_t north_sign = flags >> (shift ? T1_CHI_1_I - 3 + shift : T1_CHI_0_I) & 1;
  uint32_t neighbours = (own & (T1_SIGMA_N | T1_SIGMA_W | T1_SIGMA_E | T1_SIGMA_S)) |
                        (west >> shift >> T1_CHI_THIS_I & T1_LUT_SGN_W) |
                        (east >> shift >> (T1_CHI_THIS_I - 2) & T1_LUT_SGN_E) | north_sign * T1_LUT_SGN_N |
                        (own >> (T1_CHI_2_I - 6) & T1_LUT_SGN_S);
  uint32_t negative = mq_decide(mq, lut_ctxno_sc[neighbours]) ^ lut_spb[neighbours];
  samples[pass.row_offsets[shift]] = pass.signed_values[negative];
  column[-1] = west | T1_SIGMA_E << shift;
  column[1] = east | T1_SIGMA_W << shift;
  if (shift == 0) {
    opj_flag_t *north = column - pass.flags_stride;
    north[-1] |= T1_SIGMA_17 & pass.northward;
    north[0] |= (negative << T1_CHI_5_I | T1_SIGMA_16) & pass.northward;
    north[1] |= T1_SIGMA_15 & pass.northward;
  } else if (shift == 9) {
    opj_flag_t *south = column + pass.flags_stride;
    south[-1] |= T1_SIGMA_2;
    south[0] |= negative << T1_CHI_0_I | T1_SIGMA_1;
    south[1] |= T1_SIGMA_0;
  }
  return flags | (negative << T1_CHI_THIS_I | T1_SIGMA_THIS) << shift;
}

/* A place in the walk over a block's columns. */
typedef struct cursor {
  opj_flag_t *column, *stripe_end;
  int32_t *samples;
  int32_t rows_left; /* counting this stripe's */
} cursor;

MQ_INLINE cursor first_column(const opj_t1_t *block) {
  opj_flag_t *column = block->flags + pass.flags_stride + 1;
  return (cursor){column, column + block->w, block->data, block->w ? (int32_t)block->h : 0};
}

MQ_INLINE void advance(cursor *at) {
  at->samples++;
  if (++at->column < at->stripe_end)
    return;
  at->column += 2;
  at->stripe_end += pass.flags_stride;
  at->samples += pass.row_offsets[9];
  at->rows_left -= 4;
}

void dt_significance_pass(opj_t1_t *block, int plane, int style) {
  start_pass(block, plane, style);
  mq_registers mq = mq_saved;
  for (cursor at = first_column(block); at.rows_left > 0; advance(&at)) {
    uint32_t flags = *at.column, waiting = undecided(flags) & near_significant(flags);
    if (!waiting)
      continue;
    do {
      int shift = __builtin_ctz(waiting);
      waiting &= waiting - 1;
      flags |= T1_PI_THIS << shift;
      if (mq_decide(&mq, zero_context(flags, shift))) {
        flags = decode_sign(&mq, flags, at.column, at.samples, shift);
        waiting |= undecided(flags) & 8U << shift;
      }
    } while (waiting);
    *at.column = flags;
  }
  mq_saved = mq;
}

void dt_refinement_pass(opj_t1_t *block, int plane) {
  start_pass(block, plane, 0);
  mq_registers mq = mq_saved;
  int32_t step = 1 << (plane - 1);
  for (cursor at = first_column(block); at.rows_left > 0; advance(&at)) {
    uint32_t flags = *at.column, waiting = flags >> SIGNIFICANT_SHIFT & ~(flags >> VISITED_SHIFT) & ROWS;
    *at.column = flags | waiting << REFINED_SHIFT;
    for (; waiting; waiting &= waiting - 1) {
      int shift = __builtin_ctz(waiting);
      uint32_t own = flags >> shift;
      uint32_t context = T1_CTXNO_MAG + (own & T1_MU_THIS ? 2 : (own & T1_SIGMA_NEIGHBOURS) != 0);
      int32_t *sample = at.samples + pass.row_offsets[shift];
      *sample += mq_decide(&mq, context) != (*sample < 0) ? step : -step;
    }
  }
  mq_saved = mq;
}

void dt_cleanup_pass(opj_t1_t *block, int plane, int style) {
  start_pass(block, plane, style);
  mq_registers mq = mq_saved;
  for (cursor at = first_column(block); at.rows_left > 0; advance(&at)) {
    uint32_t flags = *at.column, waiting = undecided(flags);
    if (flags == 0) {
      if (!mq_decide_skewed(&mq, T1_CTXNO_AGG))
        continue;
      uint32_t run = 2 * mq_decide(&mq, T1_CTXNO_UNI);
      int shift = 3 * (int)(run + mq_decide(&mq, T1_CTXNO_UNI));
      flags = decode_sign(&mq, flags, at.column, at.samples, shift);
      waiting &= ~1U << shift;
    }
    for (; waiting; waiting &= waiting - 1) {
      int shift = __builtin_ctz(waiting);
      if (mq_decide(&mq, zero_context(flags, shift)))
        flags = decode_sign(&mq, flags, at.column, at.samples, shift);
    }
    uint32_t inside = at.rows_left >= 4 ? ROWS : ROWS & ~(~0U << 3 * at.rows_left);
    *at.column = flags & ~(inside << VISITED_SHIFT);
  }
  for (int i = 0; i < 4 && style & J2K_CCP_CBLKSTY_SEGSYM; i++)
    mq_decide(&mq, T1_CTXNO_UNI);
  mq_saved = mq;
}
