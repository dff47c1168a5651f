#include "base/text.h"

#include <string.h>

/* Windows-1252 differs from Latin-1 in 0x80 to 0x9f only. */
static const uint16_t WINDOWS_1252[32] = {0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
                                          0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd,
                                          0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
                                          0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178};

/* The length of the valid sequence at `at`, or 0. Eight ASCII bytes count as one sequence, for speed. */
static size_t sequence_length(const uint8_t *at, size_t left) {
  if (at[0] < 0x80) {
    uint64_t word = UINT64_MAX;
    if (left >= sizeof word)
      memcpy(&word, at, sizeof word);
    return word & 0x8080808080808080ULL ? 1 : sizeof word;
  }
  size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
  if (at[0] < 0xc2 || at[0] > 0xf4 || length > left)
    return 0;
  for (size_t i = 1; i < length; i++)
    if ((at[i] & 0xc0) != 0x80)
      return 0;
  bool overlong = (at[0] == 0xe0 && at[1] < 0xa0) || (at[0] == 0xf0 && at[1] < 0x90);
  bool not_a_character = (at[0] == 0xed && at[1] > 0x9f) || (at[0] == 0xf4 && at[1] > 0x8f);
  return overlong || not_a_character ? 0 : length;
}

static dt_status append_windows_1252(dt_buffer *out, uint8_t byte) {
  unsigned code = byte >= 0x80 && byte < 0xa0 ? WINDOWS_1252[byte - 0x80] : byte;
  uint8_t last = (uint8_t)(0x80 | (code & 0x3f));
  if (code < 0x800)
    return dt_buffer_append(out, (uint8_t[]){(uint8_t)(0xc0 | code >> 6), last}, 2);
  return dt_buffer_append(
      out, (uint8_t[]){(uint8_t)(0xe0 | code >> 12), (uint8_t)(0x80 | (code >> 6 & 0x3f)), last}, 3);
}

size_t dt_utf8_span(dt_bytes text) {
  size_t at = 0;
  for (size_t length = 1; length && at < text.size; at += length)
    length = sequence_length(text.data + at, text.size - at);
  return at;
}

dt_status dt_append_utf8(dt_buffer *out, dt_bytes text) {
  for (;;) {
    size_t valid = dt_utf8_span(text);
    DT_TRY(dt_buffer_append(out, text.data, valid));
    if (valid == text.size)
      return DT_OK;
    DT_TRY(append_windows_1252(out, text.data[valid]));
    text = (dt_bytes){text.data + valid + 1, text.size - valid - 1};
  }
}

bool dt_starts_with(dt_bytes text, const char *prefix) {
  size_t length = strlen(prefix);
  return text.size >= length && (!length || memcmp(text.data, prefix, length) == 0);
}

bool dt_ends_with(const char *text, const char *suffix) {
  size_t length = strlen(text), suffix_length = strlen(suffix);
  return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}

const uint8_t *dt_find(dt_bytes text, const char *needle) {
  size_t length = strlen(needle);
  for (size_t at = 0; at + length <= text.size; at++)
    if (text.data[at] == (uint8_t)needle[0] && memcmp(text.data + at, needle, length) == 0)
      return text.data + at;
  return NULL;
}
