#include "containers/xml/characters.h"

#include <string.h>

#include "base/text.h"
#include "containers/xml/xml.h"

enum { BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd, LOOKAHEAD_BYTES = 32, HEAD_BYTES = 65536 };

static dt_bytes after(dt_bytes bytes, size_t offset) {
  return (dt_bytes){bytes.size ? bytes.data + offset : bytes.data, bytes.size - offset};
}

static uint32_t unit_at(dt_xml_encoding encoding, dt_bytes bytes, size_t at) {
  if (at + encoding.unit_bytes > bytes.size)
    return 0;
  return (uint32_t)dt_load_uint(bytes.data + at, encoding.unit_bytes, encoding.big_endian);
}

dt_xml_encoding dt_xml_sniff(dt_bytes head) {
  static const dt_xml_encoding CANDIDATES[] = {{4, false, 0}, {4, true, 0}, {2, false, 0}, {2, true, 0}};
  dt_xml_encoding encoding = {1, false, dt_starts_with(head, "\xef\xbb\xbf") ? 3 : 0};
  for (size_t i = 0; i < DT_COUNT(CANDIDATES) && encoding.unit_bytes == 1; i++) {
    uint32_t first = unit_at(CANDIDATES[i], head, 0);
    if (first == BYTE_ORDER_MARK || first == '<' || dt_xml_is_space(first)) {
      encoding = CANDIDATES[i];
      encoding.start = first == BYTE_ORDER_MARK ? encoding.unit_bytes : 0;
    }
  }
  while (dt_xml_is_space(unit_at(encoding, head, encoding.start)))
    encoding.start += encoding.unit_bytes;
  return encoding;
}

static bool is_surrogate(uint32_t code) {
  return code >= 0xd800 && code < 0xe000;
}

static dt_status append_code(dt_buffer *out, uint32_t code) {
  static const uint8_t LEADS[] = {0, 0, 0xc0, 0xe0, 0xf0};
  size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  uint8_t bytes[4];
  for (size_t i = length - 1; i > 0; i--, code >>= 6)
    bytes[i] = (uint8_t)(0x80 | (code & 0x3f));
  bytes[0] = (uint8_t)(LEADS[length] | code);
  return dt_buffer_append(out, bytes, length);
}

static dt_status decode_wide(dt_xml_encoding encoding, dt_bytes input, bool last, dt_buffer *out,
                             size_t *used) {
  size_t at = 0;
  while (at + (last ? encoding.unit_bytes : 4) <= input.size) {
    uint32_t code = unit_at(encoding, input, at);
    at += encoding.unit_bytes;
    uint32_t next = encoding.unit_bytes == 2 && code >> 10 == 0x36 ? unit_at(encoding, input, at) : 0;
    if (next >> 10 == 0x37) {
      code = 0x10000 + ((code & 0x3ff) << 10 | (next & 0x3ff));
      at += 2;
    }
    DT_TRY(append_code(out, is_surrogate(code) || code > 0x10ffff ? REPLACEMENT : code));
  }
  *used = last ? input.size : at;
  return DT_OK;
}

dt_status dt_xml_decode(dt_xml_encoding encoding, dt_bytes input, bool last, dt_buffer *out, size_t *used) {
  if (encoding.unit_bytes > 1)
    return decode_wide(encoding, input, last, out, used);
  *used = input.size;
  for (size_t back = 1; !last && back <= 3 && back <= input.size; back++)
    if (input.data[input.size - back] >= 0xc0) {
      *used -= back;
      break;
    }
  return dt_append_utf8(out, (dt_bytes){input.data, *used});
}

dt_status dt_xml_append_text(dt_buffer *out, dt_bytes document) {
  dt_xml_encoding encoding = dt_xml_sniff(document);
  size_t used;
  return dt_xml_decode(encoding, after(document, encoding.start), true, out, &used);
}

/* The "<" of the first element, or NULL. */
static const char *first_element(const char *at) {
  if (*at != '<')
    return NULL;
  while (at && (at[1] == '?' || at[1] == '!')) {
    at = strncmp(at, "<!--", 4) == 0 ? strstr(at + 4, "-->") : at + 1;
    at = at ? strchr(at, '<') : NULL;
  }
  return at;
}

bool dt_xml_has_root(dt_bytes head, const char *name) {
  dt_buffer text = {0};
  head.size = DT_MIN(head.size, HEAD_BYTES);
  const char *at = dt_xml_append_text(&text, head) == DT_OK && text.size ? (const char *)text.data : "";
  at = first_element(at);
  bool found = false;
  if (at) {
    size_t length = strcspn(++at, ": \t\r\n/>");
    if (at[length] == ':') {
      at += length + 1;
      length = strcspn(at, " \t\r\n/>");
    }
    found = length == strlen(name) && memcmp(at, name, length) == 0;
  }
  dt_buffer_free(&text);
  return found;
}

static bool is_xml_character(uint32_t code) {
  if (code < ' ')
    return dt_xml_is_space(code);
  return !is_surrogate(code) && code != 0xfffe && code != 0xffff && code <= 0x10ffff;
}

static uint32_t digit_value(uint8_t byte) {
  if (byte >= '0' && byte <= '9')
    return (uint32_t)byte - '0';
  uint32_t letter = (uint32_t)(byte | 0x20) - 'a';
  return letter < 6 ? letter + 10 : 16;
}

static bool starts_reference(dt_bytes text) {
  static const char *const ENTITIES[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&apos;"};
  for (size_t i = 0; i < DT_COUNT(ENTITIES); i++)
    if (dt_starts_with(text, ENTITIES[i]))
      return true;
  if (!dt_starts_with(text, "&#"))
    return false;
  uint32_t base = dt_starts_with(text, "&#x") ? 16 : 10, code = 0;
  size_t at = base == 16 ? 3 : 2, end = DT_MIN(text.size, LOOKAHEAD_BYTES);
  for (; at < end && digit_value(text.data[at]) < base && code <= 0x10ffff; at++)
    code = code * base + digit_value(text.data[at]);
  return at < end && text.data[at] == ';' && is_xml_character(code);
}

/* Enters the markup that `text` starts, and gives the length of its opening. 0 if this "<" is no markup. */
static size_t open_markup(dt_xml_repairer *repairer, dt_bytes text) {
  static const char *const SECTIONS[][2] = {{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}};
  uint8_t next = text.size > 1 ? text.data[1] : '/';
  for (size_t i = 0; (next == '!' || next == '?') && i < DT_COUNT(SECTIONS); i++)
    if (dt_starts_with(text, SECTIONS[i][0])) {
      repairer->closer = SECTIONS[i][1];
      return strlen(SECTIONS[i][0]);
    }
  bool is_letter = (next | 0x20) >= 'a' && (next | 0x20) <= 'z';
  repairer->in_tag = is_letter || next >= 0x80 || next == '/' || next == '_' || next == ':' || next == '!';
  return repairer->in_tag;
}

/* Follows the markup at the start of `text`. Gives how many bytes are sound, or 0 if the first is not. */
static size_t follow(dt_xml_repairer *repairer, dt_bytes text) {
  uint8_t byte = text.data[0];
  if (byte < ' ')
    return dt_xml_is_space(byte);
  if (repairer->closer) {
    if (dt_starts_with(text, repairer->closer))
      repairer->closer = NULL;
  } else if (byte == '&') {
    return starts_reference(text);
  } else if (repairer->quote) {
    if (byte == repairer->quote)
      repairer->quote = 0;
    return byte != '<';
  } else if (byte == '<') {
    return open_markup(repairer, text);
  } else if (repairer->in_tag) {
    repairer->in_tag = byte != '>';
    repairer->quote = byte == '"' || byte == '\'' ? byte : 0;
  }
  return 1;
}

/* Most bytes mean nothing outside a section. All that do are below 64. */
static bool is_ordinary(uint8_t byte) {
  const uint64_t special =
      0xffffffffULL | 1ULL << '"' | 1ULL << '&' | 1ULL << '\'' | 1ULL << '<' | 1ULL << '>';
  return !((special >> (byte & 63) & 1) & (byte < 64));
}

dt_status dt_xml_repair(dt_xml_repairer *repairer, dt_bytes input, bool last, dt_buffer *out, size_t *used) {
  size_t end = last ? input.size : input.size - DT_MIN(input.size, LOOKAHEAD_BYTES);
  size_t at = 0, copied = 0;
  while (at < end) {
    while (!repairer->closer && at + 1 < end && is_ordinary(input.data[at]))
      at++;
    size_t sound = follow(repairer, after(input, at));
    at += sound;
    if (sound)
      continue;
    const char *repair = input.data[at] == '&' ? "&amp;" : input.data[at] == '<' ? "&lt;" : " ";
    DT_TRY(dt_buffer_append(out, input.data + copied, at - copied));
    DT_TRY(dt_buffer_append(out, repair, strlen(repair)));
    /* NULs pad the end of many a sound document. */
    repairer->repaired |= input.data[at] != 0;
    copied = ++at;
  }
  *used = at;
  return dt_buffer_append(out, after(input, copied).data, at - copied);
}
