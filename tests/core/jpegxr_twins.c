/* The SIMD transforms that jxrlib gets in wasm give what its own scalar ones do. */
#include "check.h"
#include "jxrlib/transforms.h"

enum { VALUES = 512 };

void strIDCT4x4Stage1(int32_t *block);
void strPost4x4Stage1Split_alternate(int32_t *upper, int32_t *lower, int left_shift);

int main(void) {
  uint32_t seed = 1;
  for (int trial = 0; trial < 2000; trial++) {
    int32_t ours[VALUES], theirs[VALUES];
    for (size_t i = 0; i < VALUES; i++)
      ours[i] = theirs[i] = (int32_t)next_random(&seed) >> (10 + trial % 22);

    dt_transform_four_blocks(ours);
    for (int block = 0; block < 4; block++)
      strIDCT4x4Stage1(theirs + block % 2 * DT_BLOCK_BELOW + block / 2 * DT_BLOCK_BESIDE);
    CHECK(memcmp(ours, theirs, sizeof ours) == 0);

    int lower = trial % 2 ? DT_BLOCK_BELOW : VALUES / 2, left_shift = trial % 3 ? 0 : 32;
    dt_filter_corner(ours, ours + lower, left_shift);
    strPost4x4Stage1Split_alternate(theirs, theirs + lower, left_shift);
    CHECK(memcmp(ours, theirs, sizeof ours) == 0);
  }
  return 0;
}
