/* GDAL's no-data value: a number as text, which counts for every band. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/simd.h"
#include "containers/tiff/absence.h"
#include "containers/tiff/internal.h"
#include "containers/xml/xml.h"

/* Takes a decimal comma, and the words of C's libraries: "nan", "-inf", and Microsoft's "1.#INF" and
 * "1.#QNAN". */
static bool parse_number(const char *text, double *value) {
  char number[64] = {0};
  for (size_t i = 0; text[i] && i < sizeof number - 1; i++)
    number[i] = (char)(text[i] == ',' ? '.' : text[i]);
  const char *word = number + strspn(number, " +-1.#");
  if (strncasecmp(word, "inf", 3) == 0)
    *value = strchr(number, '-') ? -INFINITY : INFINITY;
  else if (strncasecmp(word, "nan", 3) == 0 || strchr(number, '#'))
    *value = NAN;
  else
    return strlen(text) < sizeof number && dt_xml_number(number, value);
  return true;
}

/* The nearest integer of the plan's dtype. One that differs from the value marks no pixel. */
static uint64_t nearest_integer(const char *text, double value, dt_plan *plan) {
  bool is_signed = plan->dtype % 2;
  uint64_t greatest = UINT64_MAX >> (64 - 8 * dt_dtype_size(plan->dtype)) >> is_signed;
  uint64_t limit = value < 0 ? (is_signed ? greatest + 1 : 0) : greatest;
  /* A double lacks the last digits of 64 bits, so plain digits are read again. */
  char *end;
  errno = 0;
  uint64_t magnitude = strtoull(text + strspn(text, " +-"), &end, 10);
  bool is_exact = !errno;
  if (*end || !is_exact) {
    double rounded = round(fabs(value));
    is_exact = rounded == fabs(value) && rounded < 0x1p64;
    magnitude = rounded < 0x1p64 ? (uint64_t)rounded : isnan(value) ? 0 : UINT64_MAX;
  }
  plan->fill_is_absent = is_exact && magnitude <= limit;
  magnitude = DT_MIN(magnitude, limit);
  return value < 0 ? 0 - magnitude : magnitude;
}

static void set_fill(const char *text, double value, dt_plan *plan) {
  plan->has_fill = plan->fill_is_absent = true;
  float narrow = (float)value;
  if (plan->dtype == DT_FLOAT32)
    memcpy(plan->fill, &narrow, sizeof narrow);
  else if (plan->dtype == DT_FLOAT64)
    memcpy(plan->fill, &value, sizeof value);
  else
    dt_store_element(plan->fill, dt_dtype_size(plan->dtype), nearest_integer(text, value, plan));
}

dt_status dt_page_no_data(const dt_page *page, dt_plan *plan) {
  if (plan->has_fill)
    return DT_OK;
  if (!dt_tag_count(page, TAG_GDAL_NO_DATA) && page->details->base)
    page = page->details->base;
  const char *text;
  DT_TRY(dt_tag_optional_text(page, TAG_GDAL_NO_DATA, &text));
  double value;
  if (!*text)
    return DT_OK;
  if (parse_number(text, &value))
    set_fill(text, value, plan);
  else
    dt_warn(page->tiff->dataset, "The no-data value is no number, and is not applied");
  return DT_OK;
}

/* NODATA_VALUES has a value for each band, and marks the pixels that have them all. A fill can say that only
 * of a grey in a picture, and must not stand in for a plane's blank tile, which is 0. */
dt_status dt_page_shown_no_data(const dt_page *page, dt_plan *plan) {
  static const char START[] = "<Item name=\"NODATA_VALUES\">";
  enum { MOST_METADATA_BYTES = 65536 };
  const dt_page *base = page->details->base ? page->details->base : page;
  const char *text = "";
  dt_status status = dt_page_no_data(page, plan);
  if (dt_tag_size(base, TAG_GDAL_METADATA) <= MOST_METADATA_BYTES)
    DT_TRY(dt_tag_optional_text(base, TAG_GDAL_METADATA, &text));
  if (status != DT_OK || !(text = strstr(text, START)))
    return status;
  text += sizeof START - 1;
  char first[32] = {0};
  size_t length = DT_MIN(strcspn(text, " <"), sizeof first - 1);
  memcpy(first, text, length);
  uint32_t repeats = 1;
  for (text += length; *text == ' ' && strncmp(text + 1, first, length) == 0; text += 1 + length)
    repeats++;
  double value;
  if (*text == '<' && repeats == plan->samples && repeats == page->samples && parse_number(first, &value) &&
      (!page->planar || value == 0))
    set_fill(first, value, plan);
  else
    dt_warn(page->tiff->dataset, "GDAL's NODATA_VALUES is not applied, so such pixels are shown");
  return DT_OK;
}
