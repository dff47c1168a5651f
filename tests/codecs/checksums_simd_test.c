/* The Adler-32 that wasm builds put in libdeflate's place, against its definition. */
#include <libdeflate.h>

#include "check.h"

int main(void) {
  static uint8_t bytes[20000];
  uint32_t seed = 5;
  for (size_t round = 0; round < 200; round++) {
    size_t size = round < 50 ? round : next_random(&seed) % sizeof bytes;
    uint32_t sum = 65520, sum_of_sums = 65519;
    for (size_t i = 1; i <= size; i++) {
      bytes[i] = round % 2 ? UINT8_MAX : (uint8_t)next_random(&seed);
      sum = (sum + bytes[i]) % 65521;
      sum_of_sums = (sum_of_sums + sum) % 65521;
    }
    CHECK(libdeflate_adler32(65519U << 16 | 65520, bytes + 1, size) == (sum_of_sums << 16 | sum));
  }
  return 0;
}
