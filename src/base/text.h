/* Text from files. */
#ifndef DT_BASE_TEXT_H
#define DT_BASE_TEXT_H

#include "base/buffer.h"

/* How many bytes at the start of `text` are valid UTF-8. */
size_t dt_utf8_span(dt_bytes text);

/* Appends `text` as valid UTF-8: valid sequences stay, and every other byte is read as Windows-1252. */
dt_status dt_append_utf8(dt_buffer *out, dt_bytes text);

bool dt_starts_with(dt_bytes text, const char *prefix);
bool dt_ends_with(const char *text, const char *suffix);

/* The first occurrence of `needle`, or NULL. */
const uint8_t *dt_find(dt_bytes text, const char *needle);

#endif
