/* Descriptions that are lists of `key=value` fields, with any spaces around either part. */
#ifndef DT_FORMATS_TIFF_FIELDS_H
#define DT_FORMATS_TIFF_FIELDS_H

#include <cJSON.h>

#include "base/arena.h"
#include "base/error.h"

typedef struct dt_fields {
  const char *text;
  char separator;
} dt_fields;

/* The value of the first field with this key; empty if there is none. */
dt_bytes dt_field(dt_fields fields, const char *key);

/* False, leaving *value alone, unless the field is a finite number. It may have a decimal comma. */
bool dt_field_number(dt_fields fields, const char *key, double *value);

/* The text in a field of `size` bytes: up to any NUL, and without the spaces around it. */
dt_bytes dt_padded_text(const uint8_t *field, size_t size);

/* Sets *kept to a copy in valid UTF-8, unless the text is empty. */
dt_status dt_keep_text(dt_arena *arena, dt_bytes text, const char **kept);

/* A length in the named unit, in micrometres; 0 if it is not above 0, or the unit is such as "pixel". */
double dt_length_um(double length, dt_bytes unit);

/* Adds the member "fields", which holds them all as text. */
dt_status dt_add_fields(dt_fields fields, cJSON *object);

/* Adds a member whose value is `text`, made valid UTF-8. */
dt_status dt_add_text(cJSON *object, const char *name, dt_bytes text);

/* Adds the member "magnification" if it is known. */
dt_status dt_add_magnification(cJSON *object, double magnification);

#endif
