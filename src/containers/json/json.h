/* JSON as real writers produce it, read into a cJSON tree.
 *
 * What a double or strict JSON cannot hold becomes a string: "NaN", "Infinity", "-Infinity", and the digits
 * of an integer beyond 2^53. The accessors take NULL and values of the wrong type, and then say "not there".
 */
#ifndef DT_CONTAINERS_JSON_JSON_H
#define DT_CONTAINERS_JSON_JSON_H

#include <cJSON.h>

#include "base/bytes.h"
#include "base/error.h"

typedef struct dt_json_document {
  cJSON *tree;              /* the caller deletes it; NULL on failure */
  uint64_t memory_bytes;    /* about what the tree occupies */
  bool is_encoding_guessed; /* some bytes were not UTF-8, and were read as Windows-1252 */
} dt_json_document;

/* Accepts UTF-8 and UTF-16, with or without a byte-order mark. */
dt_status dt_json_parse(dt_bytes text, dt_json_document *document);

/* The last member of that name, as in Python and JavaScript; NULL if it is null. Takes linear time. */
const cJSON *dt_json_get(const cJSON *object, const char *name);

/* The first element of an array; the others follow through `next`. */
const cJSON *dt_json_first(const cJSON *array);

#define DT_JSON_EACH(element, array)                                                                         \
  for (const cJSON *(element) = dt_json_first(array); (element); (element) = (element)->next)

uint32_t dt_json_length(const cJSON *array);

/* A member that is a string, or else `otherwise`. */
const char *dt_json_text(const cJSON *object, const char *name, const char *otherwise);

/* Whether the member is this string. */
bool dt_json_is(const cJSON *object, const char *name, const char *text);

/* A number, or a string that spells one. It may be NaN or infinite. */
bool dt_json_number(const cJSON *value, double *number);

/* From -2^63 to 2^64 - 1. */
typedef struct dt_json_integer {
  uint64_t bits; /* two's complement */
  bool is_negative;
} dt_json_integer;

/* A whole number, or a string that spells one, exactly. */
bool dt_json_exact(const cJSON *value, dt_json_integer *integer);

/* A whole number from 0 to `greatest`. */
bool dt_json_index(const cJSON *value, uint32_t greatest, uint32_t *index);

/* Adds `item` to an object or, if `name` is NULL, to an array, and returns it. If `parent` or `item` is NULL
 * or memory runs out, the item is deleted and the result is NULL. */
cJSON *dt_json_add(cJSON *parent, const char *name, cJSON *item);

/* cJSON prints some doubles one unit off in the last place. This spells out those in `tree`, which is then
 * fit for printing only. */
dt_status dt_json_keep_precision(cJSON *tree);

#endif
