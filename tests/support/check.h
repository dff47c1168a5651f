/* Assertions for the C tests. The first that fails ends the program. */
#ifndef DT_TESTS_CHECK_H
#define DT_TESTS_CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "deeptile.h"

static inline void check_that(int holds, const char *text, const char *file, int line) {
  if (holds)
    return;
  (void)fprintf(stderr, "%s:%d: failed: %s\n  last error: %s\n", file, line, text, dt_last_error());
  exit(1);
}

#define CHECK(condition) check_that(!!(condition), #condition, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK((call) == DT_OK)

/* The call gives `status`, with a message that contains `text`. */
#define CHECK_FAILS(call, status, text) CHECK((call) == (status) && strstr(dt_last_error(), text))

/* Seeded pseudo-random numbers (xorshift); the state must not be 0. */
static inline uint32_t next_random(uint32_t *state) {
  *state ^= *state << 13;
  *state ^= *state >> 17;
  *state ^= *state << 5;
  return *state;
}

#endif
