#include "formats/tiff/fields.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "containers/xml/xml.h"

enum { MOST_FIELDS = 65536, MOST_KEY_BYTES = 255, MOST_NUMBER_BYTES = 63 };

static dt_bytes trimmed(const char *start, const char *end) {
  while (start < end && (uint8_t)*start <= ' ')
    start++;
  while (end > start && (uint8_t)end[-1] <= ' ')
    end--;
  return (dt_bytes){(const uint8_t *)start, (size_t)(end - start)};
}

/* Moves past the next field. False at the end. */
static bool next_field(dt_fields *fields, dt_bytes *key, dt_bytes *value) {
  while (*fields->text) {
    const char *start = fields->text, *end = start + strcspn(start, (const char[]){fields->separator, 0});
    const char *equals = memchr(start, '=', (size_t)(end - start));
    fields->text = *end ? end + 1 : end;
    if (equals) {
      *key = trimmed(start, equals);
      *value = trimmed(equals + 1, end);
      return true;
    }
  }
  return false;
}

dt_bytes dt_field(dt_fields fields, const char *key) {
  dt_bytes found, value;
  while (next_field(&fields, &found, &value)) {
    if (found.size == strlen(key) && dt_starts_with(found, key))
      return value;
  }
  return (dt_bytes){0};
}

bool dt_field_number(dt_fields fields, const char *key, double *value) {
  dt_bytes text = dt_field(fields, key);
  char number[MOST_NUMBER_BYTES + 1] = {0};
  for (size_t i = 0; i < text.size && text.size <= MOST_NUMBER_BYTES; i++)
    number[i] = (char)(text.data[i] == ',' ? '.' : text.data[i]);
  return dt_xml_number(number, value);
}

dt_bytes dt_padded_text(const uint8_t *field, size_t size) {
  const uint8_t *end = memchr(field, 0, size);
  return trimmed((const char *)field, (const char *)(end ? end : field + size));
}

dt_status dt_keep_text(dt_arena *arena, dt_bytes text, const char **kept) {
  dt_buffer utf8 = {0};
  dt_status status = dt_append_utf8(&utf8, text);
  if (status == DT_OK && utf8.size && !(*kept = dt_arena_copy(arena, utf8.data, utf8.size)))
    status = dt_out_of_memory();
  dt_buffer_free(&utf8);
  return status;
}

/* The micro sign comes in UTF-8, in Latin-1, and as ImageJ escapes it. */
double dt_length_um(double length, dt_bytes unit) {
  static const struct {
    const char *name;
    double um;
  } UNITS[] = {{"micron", 1},   {"microns", 1},      {"um", 1},          {"\xc2\xb5m", 1},
               {"\xb5m", 1},    {"\xce\xbcm", 1},    {"\\u00B5m", 1},    {"\\u00b5m", 1},
               {"\\u03BCm", 1}, {"micrometer", 1},   {"nm", 1e-3},       {"nanometer", 1e-3},
               {"pm", 1e-6},    {"\\u00C5", 1e-4},   {"\xc3\x85", 1e-4}, {"angstrom", 1e-4},
               {"mm", 1e3},     {"millimeter", 1e3}, {"cm", 1e4},        {"m", 1e6},
               {"meter", 1e6},  {"inch", 25400}};
  double um = 0;
  for (size_t i = 0; i < DT_COUNT(UNITS); i++) {
    if (unit.size == strlen(UNITS[i].name) && dt_starts_with(unit, UNITS[i].name))
      um = length * UNITS[i].um;
  }
  return um > 0 && isfinite(um) ? um : 0;
}

dt_status dt_add_text(cJSON *object, const char *name, dt_bytes text) {
  dt_buffer utf8 = {0};
  dt_status status = dt_append_utf8(&utf8, text);
  if (status == DT_OK && !cJSON_AddStringToObject(object, name, utf8.size ? (const char *)utf8.data : ""))
    status = dt_out_of_memory();
  dt_buffer_free(&utf8);
  return status;
}

dt_status dt_add_fields(dt_fields fields, cJSON *object) {
  cJSON *all = cJSON_AddObjectToObject(object, "fields");
  dt_bytes key, value;
  for (size_t i = 0; i < MOST_FIELDS && next_field(&fields, &key, &value); i++) {
    char name[MOST_KEY_BYTES + 1] = {0};
    if (key.size > MOST_KEY_BYTES)
      continue;
    memcpy(name, key.data, key.size);
    DT_TRY(dt_add_text(all, name, value));
  }
  return all ? DT_OK : dt_out_of_memory();
}

dt_status dt_add_magnification(cJSON *object, double magnification) {
  bool is_known = magnification > 0 && isfinite(magnification);
  return !is_known || cJSON_AddNumberToObject(object, "magnification", magnification) ? DT_OK
                                                                                      : dt_out_of_memory();
}
