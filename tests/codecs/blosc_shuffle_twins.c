/* The SIMD unshuffles that c-blosc gets in wasm give what its own scalar ones do. */
#include <bitshuffle-generic.h>
#include <shuffle-generic.h>
#include <shuffle.h>

#include "check.h"

enum { MOST_BYTES = 200000, GUARD_BYTES = 64 };

static uint8_t shuffled[MOST_BYTES], scratch[MOST_BYTES];
static uint8_t ours[MOST_BYTES + GUARD_BYTES], theirs[MOST_BYTES + GUARD_BYTES];

static void compare(size_t element_bytes, size_t count, size_t leftover_bytes) {
  size_t size = count * element_bytes + leftover_bytes;
  memset(ours, 0xa5, size + GUARD_BYTES);
  memset(theirs, 0xa5, size + GUARD_BYTES);
  blosc_internal_unshuffle(element_bytes, size, shuffled, ours);
  blosc_internal_unshuffle_generic(element_bytes, size, shuffled, theirs);
  CHECK(memcmp(ours, theirs, size + GUARD_BYTES) == 0);

  /* Bits are shuffled only in whole groups of eight elements. */
  CHECK(blosc_internal_bitunshuffle(element_bytes, size, shuffled, ours, scratch) >= 0);
  memcpy(theirs, shuffled, size);
  if (count % 8 == 0)
    CHECK(blosc_internal_bshuf_untrans_bit_elem_scal(shuffled, theirs, count, element_bytes, scratch) >= 0);
  CHECK(memcmp(ours, theirs, size + GUARD_BYTES) == 0);
}

int main(void) {
  uint32_t seed = 1;
  for (size_t i = 0; i < MOST_BYTES; i++)
    shuffled[i] = (uint8_t)next_random(&seed);
  for (size_t element_bytes = 1; element_bytes <= 17; element_bytes++) {
    for (size_t count = 1; count <= 300; count++)
      compare(element_bytes, count, count % element_bytes);
    for (size_t count = 4088; count < 11000; count += 1032)
      compare(element_bytes, count, 0);
    compare(element_bytes, 8192, 0);
  }
  return 0;
}
