/* Rewrites a document as strict UTF-8 JSON within the limits, for cJSON to parse. Lines stay where they are.
 */
#include "containers/json/json.h"

#include <string.h>
#include <strings.h>

#include "base/limits.h"
#include "base/text.h"

#define GREATEST_SAFE_INTEGER "9007199254740991"

enum { ESCAPE_BYTES = 6 }; /* \uXXXX */

static dt_status append_utf16(dt_buffer *out, dt_bytes text, bool big_endian) {
  for (size_t at = 0; at + 1 < text.size; at += 2) {
    unsigned unit = (unsigned)dt_load_uint(text.data + at, 2, big_endian);
    /* Beyond ASCII a character is in a string, where an escape means the same. */
    if (unit < 0x80)
      DT_TRY(dt_buffer_append(out, &(uint8_t){(uint8_t)unit}, 1));
    else if (at > 0 || unit != 0xfeff)
      DT_TRY(dt_buffer_printf(out, "\\u%04x", unit));
  }
  return DT_OK;
}

static dt_status transcode(dt_bytes text, dt_buffer *out, bool *is_guessed) {
  DT_TRY(dt_buffer_append(out, NULL, 0));
  if (text.size >= 2 && (!text.data[0] || dt_starts_with(text, "\xfe\xff")))
    return append_utf16(out, text, true);
  if (text.size >= 2 && (!text.data[1] || dt_starts_with(text, "\xff\xfe")))
    return append_utf16(out, text, false);
  while (dt_starts_with(text, "\xef\xbb\xbf"))
    text = (dt_bytes){text.data + 3, text.size - 3};
  DT_TRY(dt_append_utf8(out, text));
  *is_guessed = out->size != text.size;
  return DT_OK;
}

/* Whether an escape starts at `at` whose first digit is d and whose second is one of `second_digits`. */
static bool is_surrogate(const char *at, const char *second_digits) {
  return strncasecmp(at, "\\ud", 3) == 0 && at[1] == 'u' && at[3] && strchr(second_digits, at[3]) && at[4] &&
         at[5];
}

/* Passes the string that starts at `at`, replacing halves of surrogate pairs, which cJSON refuses. */
static char *skip_string(char *at) {
  for (at++; *at && *at != '"'; at++) {
    if (*at != '\\')
      continue;
    if (is_surrogate(at, "89abAB") && is_surrogate(at + ESCAPE_BYTES, "cdefCDEF"))
      at += ESCAPE_BYTES;
    else if (is_surrogate(at, "89abcdefABCDEF"))
      for (size_t i = 0; i < 4; i++)
        at[2 + i] = "fffd"[i];
    if (at[1])
      at++;
  }
  return at + (*at != 0);
}

static bool needs_quotes(const char *word, size_t length) {
  if (*word == '-') {
    word++;
    length--;
  }
  if ((length == 3 && memcmp(word, "NaN", 3) == 0) || (length == 8 && memcmp(word, "Infinity", 8) == 0))
    return true;
  size_t safe_length = sizeof GREATEST_SAFE_INTEGER - 1;
  return length >= safe_length && strspn(word, "0123456789") == length &&
         (length > safe_length || memcmp(word, GREATEST_SAFE_INTEGER, length) > 0);
}

static bool is_in_word(char c) {
  return (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '-' || c == '+' ||
         c == '.';
}

static dt_status make_strict(char *text, dt_buffer *out, uint32_t *value_count) {
  const char *copied = text;
  uint32_t depth = 0;
  char *at = text;
  while (*at) {
    if (*at == '"') {
      at = skip_string(at);
    } else if (is_in_word(*at)) {
      const char *word = at;
      while (is_in_word(*at))
        at++;
      if (!needs_quotes(word, (size_t)(at - word)))
        continue;
      DT_TRY(dt_buffer_append(out, copied, (size_t)(word - copied)));
      DT_TRY(dt_buffer_printf(out, "\"%.*s\"", (int)(at - word), word));
      copied = at;
    } else {
      bool opens = *at == '[' || *at == '{';
      if (opens && ++depth > DT_MAX_JSON_DEPTH)
        return dt_fail(DT_LIMIT, "the JSON nests deeper than the limit of %u", DT_MAX_JSON_DEPTH);
      if ((opens || *at == ',') && ++*value_count > DT_MAX_JSON_VALUES)
        return dt_fail(DT_LIMIT, "the JSON holds more than the limit of %u values", DT_MAX_JSON_VALUES);
      if ((*at == ']' || *at == '}') && depth)
        depth--;
      at++;
    }
  }
  return dt_buffer_append(out, copied, (size_t)(at - copied));
}

static dt_status explain_syntax(const char *text, const char *failed_at) {
  if (!text[strspn(text, " \t\r\n")])
    return dt_fail(DT_CORRUPT, "empty, where JSON was expected");
  unsigned line = 1;
  for (const char *at = text; at < failed_at; at++)
    line += *at == '\n';
  return dt_fail(DT_CORRUPT, "invalid or truncated JSON at line %u", line);
}

static dt_status parse_strict(const dt_buffer *strict, cJSON **tree) {
  const char *text = (const char *)strict->data, *end = text;
  *tree = cJSON_ParseWithLengthOpts(text, strict->size + 1, &end, true);
  return *tree ? DT_OK : explain_syntax(text, end);
}

dt_status dt_json_parse(dt_bytes text, dt_json_document *document) {
  *document = (dt_json_document){0};
  if (text.size > DT_MAX_JSON_BYTES)
    return dt_fail(DT_LIMIT, "the JSON is longer than the limit of %llu MiB", DT_MAX_JSON_BYTES / DT_MIB);
  dt_buffer utf8 = {0}, strict = {0};
  uint32_t value_count = 1;
  dt_status status = transcode(text, &utf8, &document->is_encoding_guessed);
  if (status == DT_OK)
    status = make_strict((char *)utf8.data, &strict, &value_count);
  dt_buffer_free(&utf8);
  if (status == DT_OK)
    status = parse_strict(&strict, &document->tree);
  document->memory_bytes = strict.size + (uint64_t)value_count * sizeof(cJSON);
  dt_buffer_free(&strict);
  return status;
}
