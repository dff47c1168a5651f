/* The decoding kernels against scalar twins, at every length around the size of a vector and out of
 * alignment. */
#include "check.h"
#include "codecs/samples/kernels.h"

enum { MAX_COUNT = 70, MAX_WIDTH = 8, ROOM = MAX_COUNT * MAX_WIDTH + 32 };

static uint8_t input[ROOM], actual[ROOM], expected[ROOM];
static uint32_t seed = 1;

/* Whole buffers are compared, so a write past the end shows too. */
static void refill(void) {
  for (size_t i = 0; i < ROOM; i++) {
    input[i] = (uint8_t)next_random(&seed);
    actual[i] = expected[i] = (uint8_t)next_random(&seed);
  }
}

static void swaps(size_t count, size_t width) {
  refill();
  for (size_t i = 0; i < count * width; i++)
    expected[1 + i] = input[i / width * width + width - 1 - i % width];
  dt_swap_bytes(actual + 1, input, count, width);
  CHECK(memcmp(actual, expected, ROOM) == 0);
  dt_swap_bytes(actual + 1, actual + 1, count, width);
  CHECK(memcmp(actual + 1, input, count * width) == 0);
}

static void accumulates(size_t count, size_t width, size_t distance) {
  refill();
  for (size_t i = distance; i < count; i++) {
    uint8_t *element = expected + 1 + i * width;
    uint64_t sum =
        dt_load_uint(element, width, false) + dt_load_uint(element - distance * width, width, false);
    memcpy(element, &sum, width);
  }
  dt_accumulate(actual + 1, count, width, distance);
  CHECK(memcmp(actual, expected, ROOM) == 0);
}

static void interleaves(size_t count, size_t width, bool backwards) {
  refill();
  for (size_t i = 0; i < count * width; i++)
    expected[1 + i] = input[(backwards ? width - 1 - i % width : i % width) * count + i / width];
  dt_interleave_bytes(actual + 1, backwards ? input + (width - 1) * count : input,
                      backwards ? -(ptrdiff_t)count : (ptrdiff_t)count, count, width);
  CHECK(memcmp(actual, expected, ROOM) == 0);
}

int main(void) {
  for (size_t count = 0; count <= MAX_COUNT; count++) {
    for (size_t width = 1; width <= MAX_WIDTH; width++) {
      interleaves(count, width, false);
      interleaves(count, width, true);
    }
    for (size_t width = 1; width <= MAX_WIDTH; width *= 2) {
      swaps(count, width);
      for (size_t distance = 1; distance <= 18; distance++)
        accumulates(count, width, distance);
    }
  }
  return 0;
}
