/* Data types and fill values. */
#include "formats/zarr/array.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

dt_status dt_zarr_parse_type(const cJSON *name, dt_zarr_type *type) {
  static const struct {
    char code[3], name[8];
    uint8_t kind;
  } TYPES[] = {{"b1", "bool", DT_UNSIGNED},   {"u1", "uint8", DT_UNSIGNED},  {"u2", "uint16", DT_UNSIGNED},
               {"u4", "uint32", DT_UNSIGNED}, {"u8", "uint64", DT_UNSIGNED}, {"i1", "int8", DT_SIGNED},
               {"i2", "int16", DT_SIGNED},    {"i4", "int32", DT_SIGNED},    {"i8", "int64", DT_SIGNED},
               {"f2", "float16", DT_FLOAT},   {"f4", "float32", DT_FLOAT},   {"f8", "float64", DT_FLOAT}};
  if (!name)
    return dt_fail(DT_CORRUPT, "the data type is missing");
  const char *text = cJSON_IsArray(name) ? "structured" : dt_zarr_extension_name(name);
  const char *code = text + (*text && strchr("<>|", *text));
  for (size_t i = 0; i < DT_COUNT(TYPES); i++)
    if (strcmp(code, TYPES[i].code) == 0 || strcmp(text, TYPES[i].name) == 0) {
      *type = (dt_zarr_type){TYPES[i].kind, (uint8_t)(TYPES[i].code[1] - '0'), *text == '>'};
      return DT_OK;
    }
  return dt_fail(DT_UNSUPPORTED, "the data type \"%s\" is not supported: an image holds integers or reals",
                 text);
}

static void store_bits(uint64_t bits, size_t size, uint8_t fill[8]) {
  static const union {
    uint16_t value;
    uint8_t is_little_endian;
  } MACHINE = {1};
  memcpy(fill, (const uint8_t *)&bits + (MACHINE.is_little_endian ? 0 : 8 - size), size);
}

static double half_value(uint64_t bits) {
  int exponent = (int)(bits >> 10 & 31);
  double fraction = (double)(bits & 1023);
  double magnitude = exponent == 31 ? (bits & 1023 ? NAN : INFINITY)
                     : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                    : ldexp(fraction, -24);
  return bits & 0x8000 ? -magnitude : magnitude;
}

/* A float16 has 11 significant bits, none of them below 2^-24. */
static double nearest_half(double number) {
  int exponent = 0;
  (void)frexp(isfinite(number) ? number : 0, &exponent);
  int step = DT_MAX(exponent - 11, -24);
  double rounded = ldexp(rint(ldexp(number, -step)), step);
  return fabs(rounded) > 65504 ? rounded * INFINITY : rounded;
}

static void store_real(double number, dt_zarr_type type, uint8_t fill[8]) {
  float single = (float)(type.bytes == 2 ? nearest_half(number) : number);
  if (type.bytes == 8)
    memcpy(fill, &number, sizeof number);
  else
    memcpy(fill, &single, sizeof single);
}

static bool parse_bit_pattern(const char *digits, dt_zarr_type type, uint8_t fill[8]) {
  size_t length = strspn(digits, "0123456789abcdefABCDEF");
  if (!length || digits[length] || length > (size_t)type.bytes * 2)
    return false;
  uint64_t bits = strtoull(digits, NULL, 16);
  if (type.kind == DT_FLOAT && type.bytes == 2)
    store_real(half_value(bits), type, fill);
  else
    store_bits(bits, type.bytes, fill);
  return true;
}

static bool parse_integer(const cJSON *value, dt_zarr_type type, uint8_t fill[8]) {
  dt_json_integer integer;
  if (!dt_json_exact(value, &integer))
    return false;
  uint64_t greatest = UINT64_MAX >> (64 - 8 * type.bytes + (type.kind == DT_SIGNED));
  store_bits(integer.bits, type.bytes, fill);
  return integer.is_negative ? type.kind == DT_SIGNED && ~integer.bits <= greatest : integer.bits <= greatest;
}

static bool parse_value(const cJSON *value, dt_zarr_type type, uint8_t fill[8]) {
  const char *text = cJSON_GetStringValue(value);
  if (text && strncmp(text, "0x", 2) == 0)
    return parse_bit_pattern(text + 2, type, fill);
  cJSON truth = {.type = cJSON_Number, .valuedouble = cJSON_IsTrue(value)};
  if (cJSON_IsBool(value))
    value = &truth;
  if (type.kind != DT_FLOAT)
    return parse_integer(value, type, fill);
  double number;
  if (!dt_json_number(value, &number))
    return false;
  store_real(number, type, fill);
  return true;
}

dt_status dt_zarr_parse_fill(const cJSON *value, dt_zarr_type type, uint8_t fill[8]) {
  memset(fill, 0, 8);
  if (value && !parse_value(value, type, fill))
    return dt_fail(DT_CORRUPT, "fill_value is not a value of the array's data type");
  return DT_OK;
}
