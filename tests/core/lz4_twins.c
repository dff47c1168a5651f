/* The vector copies give what copying byte by byte does, and LZ4 with them what it does without. */
#include <lz4.h>
#include <stdbool.h>

#include "check.h"
#include "vector_copies.h"

enum { MOST_BYTES = 3000, GUARD_BYTES = 64, GUARD = 0xa5 };

int unpatched_decompress(const char *input, char *output, int size, int capacity);

static uint32_t seed = 1;
/* On the heap, as in a module: the library's check of a distance fails below address 65,536. */
static uint8_t *ours, *theirs;

static void check_guard(size_t start) {
  for (size_t i = 0; i < GUARD_BYTES; i++)
    CHECK(ours[start + i] == GUARD);
}

static void test_matches(void) {
  for (uint32_t distance = 1; distance <= 70; distance++) {
    for (uint32_t size = 1; size <= 100; size++) {
      memset(ours, GUARD, MOST_BYTES + GUARD_BYTES);
      for (uint32_t i = 0; i < distance; i++)
        ours[i] = (uint8_t)next_random(&seed);
      memcpy(theirs, ours, distance);
      dt_copy_match(ours + distance, distance, size);
      for (uint32_t i = 0; i < distance + size; i++)
        CHECK(ours[i] == theirs[i % distance]);
      check_guard(distance + size + DT_COPY_OVERRUN_BYTES);
    }
  }
}

static void draw_repeats(uint8_t *data, uint32_t size) {
  uint32_t longest = 4U << next_random(&seed) % 9, farthest = 2U << next_random(&seed) % 9;
  for (uint32_t at = 0; at < size;) {
    uint32_t distance = next_random(&seed) % 3 ? 1 + next_random(&seed) % farthest : UINT32_MAX;
    for (uint32_t left = next_random(&seed) % longest; left && at < size; left--, at++)
      data[at] = distance <= at ? data[at - distance] : (uint8_t)next_random(&seed);
  }
}

/* Returns the decoded size, or -1 if both refuse. */
static int decode_both(const char *stream, int size, int capacity) {
  memset(ours, GUARD, MOST_BYTES + GUARD_BYTES);
  int decoded = LZ4_decompress_safe(stream, (char *)ours, size, capacity);
  int expected = unpatched_decompress(stream, (char *)theirs, size, capacity);
  check_guard((size_t)capacity);
  CHECK(expected < 0 ? decoded < 0 : decoded == expected);
  return decoded < 0 ? -1 : decoded;
}

static bool has_zero_pair(const char *stream, int size) {
  for (int i = 1; i < size; i++)
    if (!stream[i - 1] && !stream[i])
      return true;
  return false;
}

static void test_streams(void) {
  for (int trial = 0; trial < 3000; trial++) {
    uint8_t data[MOST_BYTES] = {0};
    char stream[LZ4_COMPRESSBOUND(MOST_BYTES)];
    uint32_t size = 1 + next_random(&seed) % (trial % 2 ? 200 : MOST_BYTES);
    draw_repeats(data, size);
    int stored = LZ4_compress_default((const char *)data, stream, (int)size, sizeof stream);
    CHECK(decode_both(stream, stored, (int)size) == (int)size && !memcmp(ours, data, size));
    CHECK(decode_both(stream, stored, (int)(next_random(&seed) % size)) < 0);
    CHECK(decode_both(stream, (int)(next_random(&seed) % (uint32_t)stored), (int)size) < (int)size);
    for (int damage = 0; damage < 4; damage++) {
      stream[next_random(&seed) % (uint32_t)stored] = (char)(damage % 2 ? 0xff : next_random(&seed));
      int decoded = decode_both(stream, stored, (int)size);
      /* The library takes a distance of 0, and what it then writes depends on the path. */
      if (decoded > 0 && !has_zero_pair(stream, stored))
        CHECK(!memcmp(ours, theirs, (size_t)decoded));
    }
  }
}

int main(void) {
  ours = malloc(MOST_BYTES + GUARD_BYTES);
  theirs = malloc(MOST_BYTES + GUARD_BYTES);
  CHECK(ours && theirs);
  test_matches();
  test_streams();
  return 0;
}
