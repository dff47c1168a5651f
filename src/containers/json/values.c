#include "containers/json/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const cJSON *dt_json_get(const cJSON *object, const char *name) {
  const cJSON *found = NULL;
  for (const cJSON *member = cJSON_IsObject(object) ? object->child : NULL; member; member = member->next)
    if (strcmp(member->string, name) == 0)
      found = member;
  return cJSON_IsNull(found) ? NULL : found;
}

const cJSON *dt_json_first(const cJSON *array) {
  return cJSON_IsArray(array) ? array->child : NULL;
}

uint32_t dt_json_length(const cJSON *array) {
  return cJSON_IsArray(array) ? (uint32_t)cJSON_GetArraySize(array) : 0;
}

const char *dt_json_text(const cJSON *object, const char *name, const char *otherwise) {
  const char *text = cJSON_GetStringValue(dt_json_get(object, name));
  return text ? text : otherwise;
}

bool dt_json_is(const cJSON *object, const char *name, const char *text) {
  return strcmp(dt_json_text(object, name, ""), text) == 0;
}

bool dt_json_number(const cJSON *value, double *number) {
  if (cJSON_IsNumber(value)) {
    *number = value->valuedouble;
    return true;
  }
  const char *text = cJSON_GetStringValue(value);
  if (!text)
    return false;
  char *end;
  double spelled = strtod(text, &end);
  if (end == text || *end)
    return false;
  *number = spelled;
  return true;
}

static bool parse_digits(const char *text, dt_json_integer *integer) {
  bool is_negative = *text == '-';
  uint64_t magnitude = 0;
  for (const char *at = text + is_negative; *at; at++) {
    uint64_t digit = (uint64_t)(*at - '0');
    if (magnitude > (UINT64_MAX - digit) / 10)
      return false;
    magnitude = magnitude * 10 + digit;
  }
  *integer = (dt_json_integer){is_negative ? 0 - magnitude : magnitude, is_negative && magnitude};
  return !is_negative || magnitude <= 1ULL << 63;
}

bool dt_json_exact(const cJSON *value, dt_json_integer *integer) {
  double number;
  if (!dt_json_number(value, &number))
    return false;
  const char *text = cJSON_GetStringValue(value);
  if (text && !text[(*text == '-') + strspn(text + (*text == '-'), "0123456789")])
    return parse_digits(text, integer);
  if (!(number >= -0x1p63 && number < 0x1p64) || number != floor(number))
    return false;
  *integer = (dt_json_integer){number < 0 ? (uint64_t)(int64_t)number : (uint64_t)number, number < 0};
  return true;
}

bool dt_json_index(const cJSON *value, uint32_t greatest, uint32_t *index) {
  dt_json_integer integer;
  if (!dt_json_exact(value, &integer) || integer.bits > greatest)
    return false;
  *index = (uint32_t)integer.bits;
  return true;
}

cJSON *dt_json_add(cJSON *parent, const char *name, cJSON *item) {
  if (name ? cJSON_AddItemToObject(parent, name, item) : cJSON_AddItemToArray(parent, item))
    return item;
  cJSON_Delete(item);
  return NULL;
}

dt_status dt_json_keep_precision(cJSON *tree) {
  for (cJSON *child = tree->child; child; child = child->next)
    DT_TRY(dt_json_keep_precision(child));
  if (!cJSON_IsNumber(tree) || !isfinite(tree->valuedouble) || tree->valuedouble == tree->valueint)
    return DT_OK;
  enum { NUMBER_BYTES = 32 };
  char *text = cJSON_malloc(NUMBER_BYTES);
  if (!text)
    return dt_out_of_memory();
  (void)snprintf(text, NUMBER_BYTES, "%.17g", tree->valuedouble);
  char *comma = strchr(text, ','); /* the decimal mark of some locales */
  if (comma)
    *comma = '.';
  tree->valuestring = text;
  tree->type ^= cJSON_Number | cJSON_Raw;
  return DT_OK;
}
