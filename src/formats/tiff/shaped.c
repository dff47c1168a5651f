/* Read without a JSON parser, which the most common kind of TIFF would otherwise have to load. */
#include "formats/tiff/shaped.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "formats/tiff/stack.h"

#define SOURCE "tifffile's description"

enum { UNNAMED = 'Q' };

/* Slowest first. */
typedef struct array {
  uint64_t sizes[DT_MOST_STATED_AXES];
  char names[DT_MOST_STATED_AXES + 1];
  uint32_t rank;
  uint32_t outer_rank; /* of the axes that run from page to page */
} array;

/* What follows `"name":` in the outermost object, or NULL. Users' own metadata may nest the same names. */
static const char *member(const char *json, const char *name) {
  size_t length = strlen(name);
  int depth = 0;
  for (const char *at = json; *at; at++) {
    depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
    if (*at != '"')
      continue;
    const char *start = ++at;
    while (*at && *at != '"')
      at += *at == '\\' && at[1] ? 2 : 1;
    if (!*at)
      break;
    if (depth == 1 && (size_t)(at - start) == length && memcmp(start, name, length) == 0 && at[1] == ':')
      return at + 2 + strspn(at + 2, " ");
  }
  return NULL;
}

/* The first versions wrote shape=(2, 512, 512). */
static bool parse(const char *description, array *a) {
  static const char OLD_START[] = "shape=";
  bool is_old = strncmp(description, OLD_START, sizeof OLD_START - 1) == 0;
  if (!is_old && *description != '{')
    return false;
  char *at = (char *)(is_old ? description + sizeof OLD_START - 1 : member(description, "shape"));
  if (!at || *at != (is_old ? '(' : '['))
    return false;
  *a = (array){0};
  do {
    a->names[a->rank] = UNNAMED;
    a->sizes[a->rank++] = strtoull(at + 1, &at, 10);
  } while (*at == ',' && a->rank < DT_MOST_STATED_AXES);
  const char *names = is_old ? NULL : member(description, "axes");
  bool is_named = names && *names == '"' && strcspn(names + 1, "\"") == a->rank;
  for (uint32_t i = 0; i < a->rank && is_named; i++)
    a->names[i] = (char)(isalpha((uint8_t)names[i + 1]) ? toupper((uint8_t)names[i + 1]) : UNNAMED);
  return *at == (is_old ? ')' : ']');
}

/* False unless the fastest axes make up exactly one page. */
static bool find_outer_axes(const dt_page *page, array *a) {
  uint64_t values = 1;
  uint64_t page_values = dt_mul(dt_mul(page->width, page->height), dt_mul(page->depth, page->samples));
  for (a->outer_rank = a->rank; a->outer_rank && values < page_values;)
    values = dt_mul(values, a->sizes[--a->outer_rank]);
  return values == page_values;
}

static uint64_t page_count_of(const array *a) {
  uint64_t count = 1;
  for (uint32_t i = 0; i < a->outer_rank; i++)
    count = dt_mul(count, a->sizes[i]);
  return count;
}

uint64_t dt_shaped_page_count(const dt_page *page, const char *description) {
  array a;
  return parse(description, &a) && find_outer_axes(page, &a) ? page_count_of(&a) : 0;
}

static bool has_axis(const array *a, char name) {
  for (uint32_t i = 0; i < a->rank; i++) {
    if (a->names[i] == name && a->sizes[i] > 1)
      return true;
  }
  return false;
}

/* S is the samples of a pixel, and E a wavelength. Any other axis goes where there is room. */
static dt_axis_kind kind_of(const array *a, char name, dt_axis_kind usual) {
  if (strchr("CSE", name))
    return DT_AXIS_C;
  if (name == 'Z' || name == 'T')
    return name == 'Z' ? DT_AXIS_Z : DT_AXIS_T;
  return has_axis(a, 'Z') ? DT_AXIS_T : has_axis(a, 'T') ? DT_AXIS_Z : usual;
}

/* Unless told otherwise, tifffile stores an axis of 3 or 4 as the colours of a page, whatever its name. */
static void heed_inner_axes(dt_series *series, const array *a) {
  const dt_page *page = dt_series_first(series);
  uint32_t first = a->outer_rank, last = a->rank - 1;
  while (last > first && a->sizes[last] == 1)
    last--;
  uint32_t samples_at = page->planar ? first : last, depth_at = first + page->planar;
  char name = a->names[samples_at];
  /* People also call the colours of a picture C. Those tend to be three, interleaved and of 8 bits. */
  bool are_dyes = name == 'C' && (page->samples > 3) + page->planar + (page->bits > 8) >= 2;
  if (page->samples > 1 && a->sizes[samples_at] == page->samples &&
      (name == 'Z' || name == 'T' || are_dyes)) {
    series->separates_samples = page->photometric != PHOTOMETRIC_YCBCR;
    series->sample_axis = series->separates_samples ? kind_of(a, name, DT_AXIS_C) : DT_AXIS_C;
  }
  if (page->depth > 1 && depth_at < a->rank && a->sizes[depth_at] == page->depth &&
      strchr("CT", a->names[depth_at]))
    series->depth_axis = kind_of(a, a->names[depth_at], DT_AXIS_Z);
}

/* Unless told otherwise, tifffile makes a page of the last two axes, so that of YXC each row is one. Its
 * bytes are those of a row of samples, unless they were cut up or coded as a picture. */
static bool are_rows(const dt_series *series, const array *a) {
  const dt_page *page = dt_series_first(series);
  return a->outer_rank && a->rank == a->outer_rank + 2 &&
         strncmp(a->names + a->outer_rank - 1, "YX", 2) == 0 && page->height == a->sizes[a->outer_rank] &&
         page->width == a->sizes[a->rank - 1] && page->photometric == PHOTOMETRIC_MIN_IS_BLACK &&
         page->bits % 8 == 0 && !page->tiled && page->chunk_height >= page->height &&
         dt_page_is_bytewise(page) && page->width <= DT_MAX_CHANNELS && !series->tiers->smaller &&
         !series->sub_level_count && page_count_of(a) == dt_series_page_count(series);
}

static void warn_of_axis(dt_catalog *catalog, char name, dt_axis_kind kind) {
  dt_warn(catalog->dataset, "The axis %c of %s is shown along %c", name, SOURCE, "zct"[kind]);
}

/* Of an array whose pages do not run along y or x. */
static bool is_turned(const dt_page *page, const array *a) {
  const char *inner = a->names + a->outer_rank, *y = strchr(inner, 'Y'), *x = strchr(inner, 'X');
  return x && y && (x < y || a->sizes[x - a->names] != page->width || a->sizes[y - a->names] != page->height);
}

static void heed_axes(dt_catalog *catalog, dt_series *series, const array *a) {
  bool has_row_pages = are_rows(series, a);
  dt_axes axes = {0};
  for (uint32_t i = a->outer_rank - has_row_pages; i--;) {
    char name = a->names[i];
    dt_axis_kind kind = kind_of(a, name, series->further_axis);
    dt_axes_add(&axes, kind, a->sizes[i]);
    /* Q and I stand for an axis that has no meaning, which is no news unless it hides in one that has. */
    bool is_plain = strchr("QI", name) && !(has_axis(a, 'Z') && has_axis(a, 'T'));
    if (a->sizes[i] > 1 && !strchr("ZCTSE", name) && !is_plain)
      warn_of_axis(catalog, name, kind);
  }
  if (has_row_pages) {
    series->row_pages = (uint32_t)a->sizes[a->outer_rank - 1];
    series->sample_axis = kind_of(a, a->names[a->rank - 1], DT_AXIS_C);
    series->axes = axes;
    if (!strchr("ZCTSEQI", a->names[a->rank - 1]))
      warn_of_axis(catalog, a->names[a->rank - 1], series->sample_axis);
    return;
  }
  if (is_turned(dt_series_first(series), a))
    dt_warn(catalog->dataset,
            "The axes Y and X of %s are not the rows and columns of the pages, which are shown as stored",
            SOURCE);
  heed_inner_axes(series, a);
  dt_fit_axes(catalog, series, SOURCE, axes);
}

static dt_status heed_shape(dt_catalog *catalog, dt_series *series) {
  const dt_page *page = dt_series_first(series);
  const char *text;
  array a;
  DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
  if (!parse(text, &a))
    return DT_OK;
  if (!find_outer_axes(page, &a)) {
    dt_warn(catalog->dataset, "The shape in %s does not fit the pages, and was ignored", SOURCE);
    return DT_OK;
  }
  uint64_t count = page_count_of(&a);
  if (member(text, "truncated"))
    DT_TRY(dt_find_planes_behind(catalog, series, count));
  if (count && count < dt_series_page_count(series)) {
    DT_TRY(dt_tag_optional_text(series->tiers->pages[count], TAG_DESCRIPTION, &text));
    uint64_t next_count = dt_shaped_page_count(page, text);
    if (count == 1 && next_count <= 1) { /* a stack that was written plane by plane */
      heed_inner_axes(series, &a);
      return DT_OK;
    }
    if (next_count)
      DT_TRY(dt_series_split(catalog, series, (uint32_t)count, NULL));
  }
  heed_axes(catalog, series, &a);
  return DT_OK;
}

/* A stack that was written plane by plane has a description on every page, of which two tell enough. */
static dt_status load_shapes(const dt_tier *tier) {
  uint32_t count = DT_MIN(tier->page_count, 2);
  DT_TRY(dt_load_texts(tier->pages, count, TAG_DESCRIPTION));
  for (uint32_t i = 0; i < count; i++) {
    const char *text;
    DT_TRY(dt_tag_optional_text(tier->pages[i], TAG_DESCRIPTION, &text));
    if (dt_shaped_page_count(tier->pages[i], text) > 1)
      return dt_load_texts(tier->pages, tier->page_count, TAG_DESCRIPTION);
  }
  return DT_OK;
}

static int by_offset(const void *one, const void *other) {
  uint64_t a = dt_series_first(*(dt_series *const *)one)->offset;
  uint64_t b = dt_series_first(*(dt_series *const *)other)->offset;
  return (a > b) - (a < b);
}

dt_status dt_heed_shapes(dt_catalog *catalog) {
  array a;
  if (!parse(catalog->description, &a))
    return DT_OK;
  dt_status outcome = DT_OK;
  for (uint32_t i = 0; i < catalog->series_count; i++) {
    dt_status status =
        catalog->series[i]->role == DT_ROLE_MAIN ? load_shapes(catalog->series[i]->tiers) : DT_OK;
    outcome = outcome == DT_OK ? status : outcome;
  }
  DT_TRY(outcome);
  uint32_t unsplit_count = catalog->series_count;
  for (uint32_t i = 0; i < catalog->series_count; i++) {
    if (catalog->series[i]->role == DT_ROLE_MAIN)
      DT_TRY(heed_shape(catalog, catalog->series[i]));
  }
  if (catalog->series_count > unsplit_count) /* back into the order in which they were written */
    qsort((void *)(catalog->series + 1), catalog->series_count - 1, sizeof(dt_series *), by_offset);
  return DT_OK;
}
