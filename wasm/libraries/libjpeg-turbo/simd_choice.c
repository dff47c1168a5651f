/* Tells libjpeg-turbo which routines exist. A file of its own, so that a test can answer otherwise. */
#include "simd.h"

int jsimd_can_idct_islow(void) {
  return 1;
}

int jsimd_can_h2v1_fancy_upsample(void) {
  return 1;
}

int jsimd_can_h2v2_fancy_upsample(void) {
  return 1;
}

int jsimd_can_ycc_rgb(void) {
  return 1;
}
