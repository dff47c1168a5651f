#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "containers/xml/characters.h"
#include "containers/xml/xml.h"

bool dt_xml_is(const dt_xml_node *node, const char *name) {
  return node && node->name[0] == name[0] && strcmp(node->name, name) == 0;
}

dt_xml_node *dt_xml_seek(const dt_xml_node *node, const char *name) {
  while (node && !dt_xml_is(node, name))
    node = node->next;
  return (dt_xml_node *)node;
}

dt_xml_node *dt_xml_child(const dt_xml_node *node, const char *name) {
  return node ? dt_xml_seek(node->child, name) : NULL;
}

uint32_t dt_xml_child_count(const dt_xml_node *node, const char *name) {
  uint32_t count = 0;
  DT_XML_EACH(child, node, name) {
    count++;
  }
  return count;
}

const char *dt_xml_get(const dt_xml_node *node, const char *name) {
  for (uint32_t i = 0; node && i < node->attribute_count; i++)
    if (node->attributes[i].name[0] == name[0] && strcmp(node->attributes[i].name, name) == 0)
      return node->attributes[i].value;
  return NULL;
}

static const char *skip_space(const char *text) {
  while (dt_xml_is_space((uint8_t)*text))
    text++;
  return text;
}

const char *dt_xml_scan_number(const char *text, double *value) {
  if (!text)
    return NULL;
  text = skip_space(text);
  /* strtod follows the program's locale, and takes forms that XML lacks. */
  char digits[128];
  size_t length = 0;
  for (; text[length] && length < sizeof digits - 1 && strchr("0123456789.+-eE", text[length]); length++)
    digits[length] = (char)(text[length] == '.' ? localeconv()->decimal_point[0] : text[length]);
  digits[length] = 0;
  char *end;
  double number = strtod(digits, &end);
  if (end == digits || length == sizeof digits - 1 || !isfinite(number))
    return NULL;
  *value = number;
  return text + (end - digits);
}

bool dt_xml_number(const char *text, double *value) {
  double number;
  const char *rest = dt_xml_scan_number(text, &number);
  if (!rest || *skip_space(rest))
    return false;
  *value = number;
  return true;
}

bool dt_xml_uint32(const char *text, uint32_t *value) {
  if (!text)
    return false;
  /* Nearly all are a few plain digits, and a document may hold a million of them. */
  uint32_t whole = 0;
  size_t length = 0;
  for (; length < 9 && text[length] >= '0' && text[length] <= '9'; length++)
    whole = whole * 10 + (uint32_t)(text[length] - '0');
  if (!length || text[length]) {
    double number;
    if (!dt_xml_number(text, &number) || number < 0 || number > UINT32_MAX || number != floor(number))
      return false;
    whole = (uint32_t)number;
  }
  *value = whole;
  return true;
}

bool dt_xml_boolean(const char *text, bool *value) {
  static const char *const SPELLINGS[] = {"false", "true", "0", "1"};
  for (size_t i = 0; text && i < DT_COUNT(SPELLINGS); i++) {
    const char *start = skip_space(text);
    size_t length = strlen(SPELLINGS[i]);
    if (strncasecmp(start, SPELLINGS[i], length) == 0 && !*skip_space(start + length)) {
      *value = i % 2;
      return true;
    }
  }
  return false;
}
