/* From a document's bytes to UTF-8 that expat accepts. Both stages work on a stream: unless `last` is set,
 * they leave a few bytes unused, which must come again at the start of the next input. */
#ifndef DT_CONTAINERS_XML_CHARACTERS_H
#define DT_CONTAINERS_XML_CHARACTERS_H

#include "base/buffer.h"

static inline bool dt_xml_is_space(uint32_t code) {
  return code == ' ' || code == '\n' || code == '\r' || code == '\t';
}

typedef struct dt_xml_encoding {
  uint8_t unit_bytes; /* 2 or 4 for UTF-16 or UTF-32; 1 for UTF-8, whose invalid bytes are Windows-1252 */
  bool big_endian;
  size_t start; /* past the byte-order mark and any white space */
} dt_xml_encoding;

dt_xml_encoding dt_xml_sniff(dt_bytes head);

dt_status dt_xml_decode(dt_xml_encoding encoding, dt_bytes input, bool last, dt_buffer *out, size_t *used);

/* Start from {0}. */
typedef struct dt_xml_repairer {
  const char *closer; /* what ends the comment, CDATA section or instruction that is open */
  bool in_tag;
  uint8_t quote; /* that opened the attribute value */
  bool repaired;
} dt_xml_repairer;

/* Escapes each "&" and "<" that cannot be markup, and makes control characters spaces.
 * A well-formed document without entities of its own passes unchanged. */
dt_status dt_xml_repair(dt_xml_repairer *repairer, dt_bytes input, bool last, dt_buffer *out, size_t *used);

#endif
