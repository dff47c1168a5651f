/* The arithmetic-coded passes over one bit plane of a code block (T.800, annex D), called from OpenJPEG's
 * t1.c in place of its own. They work on its data and flags, so its raw passes can run in between. */
#ifndef DT_WASM_LIBRARIES_OPENJPEG2_CODING_PASSES_H
#define DT_WASM_LIBRARIES_OPENJPEG2_CODING_PASSES_H

#include <opj_includes.h>

void dt_reset_coding_contexts(void);

/* `data` ends with two bytes of 0xFF. */
void dt_start_coding_segment(const OPJ_BYTE *data);

/* `style` holds the code block's J2K_CCP_CBLKSTY flags. */
void dt_significance_pass(opj_t1_t *block, int plane, int style);
void dt_refinement_pass(opj_t1_t *block, int plane);
void dt_cleanup_pass(opj_t1_t *block, int plane, int style);

#endif
