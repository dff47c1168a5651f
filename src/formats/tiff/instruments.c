#include "formats/tiff/instruments.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "formats/formats.h"
#include "formats/tiff/fields.h"

enum { TAG_SIS_SETTINGS = 33471, TAG_FLUOVIEW_HEADER = 34361, TAG_NIH_HEADER = 43314 };

/* In a PACKED file the axes are not read either, and even a single page is a stack. */
typedef enum dialect { NOT_READ, PACKED, LSM, METAMORPH, SCANIMAGE, FLUOVIEW, SIS, NIH } dialect;

/* A writer is known by a tag of its own or, without one, by the start of its Software or description. */
typedef struct writer {
  uint16_t tag;
  dialect dialect;
  const char *name, *start;
} writer;

static const writer WRITERS[] = {
    {TAG_LSM_INFO, LSM, "Zeiss LSM", NULL},
    {TAG_METAMORPH_PLANES, METAMORPH, "MetaMorph", NULL},
    {0, SCANIMAGE, "ScanImage", "SI."},
    {0, SCANIMAGE, "ScanImage", "state."},
    {TAG_FLUOVIEW_HEADER, FLUOVIEW, "FluoView", NULL},
    {TAG_SIS_SETTINGS, SIS, "Olympus SIS", NULL},
    {TAG_NIH_HEADER, NIH, "NIH Image", NULL},
    {4864, NOT_READ, "Andor", NULL},
    {33445, NOT_READ, "Molecular Dynamics", NULL},
    {33560, NOT_READ, "Olympus SIS", NULL},
    {33628, NOT_READ, "MetaMorph", NULL},
    {34362, NOT_READ, "FluoView", NULL},
    {37706, NOT_READ, "TVIPS", NULL},
    {50288, NOT_READ, "Image-Pro", NULL},
    {51123, NOT_READ, "Micro-Manager", NULL},
    {0, NOT_READ, "MetaSeries", "MetaSeries"},
    {0, NOT_READ, "ISS Vista", "ISS Vista"},
    {0, PACKED, "FLIMage", "FLIMimage parameters"},
};

static bool starts_with(const char *text, const char *start) {
  return strncmp(text, start, strlen(start)) == 0;
}

static const writer *writer_of(const dt_probe *probe) {
  for (const writer *w = WRITERS; probe->tiff && w < WRITERS + DT_COUNT(WRITERS); w++) {
    if (w->tag ? dt_tag_count(probe->first_page, w->tag) > 0
               : starts_with(probe->software, w->start) || starts_with(probe->description, w->start))
      return w;
    if (w->dialect == SCANIMAGE && strstr(probe->description, "\nscanimage.SI"))
      return w;
  }
  return NULL;
}

static bool detect(const dt_probe *probe) {
  const writer *w = writer_of(probe);
  return w && w->dialect != NOT_READ && w->dialect != PACKED;
}

static void warn_of_axes(const dt_catalog *catalog, const char *writer_name) {
  const dt_series *series = catalog->series[0];
  if (dt_series_page_count(series) > 1 && !series->axes.count)
    dt_warn(catalog->dataset,
            "The axes of this %s file were not read, so its %u planes are all shown along %c", writer_name,
            dt_series_page_count(series), "zct"[series->further_axis]);
}

void dt_warn_of_unread_axes(const dt_catalog *catalog, const dt_probe *probe) {
  const writer *w = writer_of(probe);
  if (w && w->dialect == PACKED)
    dt_warn(catalog->dataset,
            "The axes of this %s file were not read: each page holds several planes, and is shown as stored",
            w->name);
  else if (w)
    warn_of_axes(catalog, w->name);
}

dt_status dt_lay_out_without_axes(dt_catalog *catalog, const dt_probe *probe, const char *writer_name) {
  DT_TRY(dt_lay_out_stack(catalog, probe, 0, false, DT_LAYOUT_PLAIN));
  warn_of_axes(catalog, writer_name);
  return DT_OK;
}

/* The axes of a header that names them. Those of no known kind go along t. */
typedef struct named_axes {
  dt_axes axes;
  bool has_strays;
} named_axes;

static void add_named_axis(named_axes *named, const char *name, size_t length, uint64_t size) {
  static const struct {
    const char *name;
    dt_axis_kind kind;
  } KINDS[] = {{"Z", DT_AXIS_Z},  {"T", DT_AXIS_T},    {"Time", DT_AXIS_T},
               {"Ch", DT_AXIS_C}, {"Band", DT_AXIS_C}, {"Wavelength", DT_AXIS_C}};
  size_t i = 0;
  while (i < DT_COUNT(KINDS) &&
         (strlen(KINDS[i].name) != length || strncasecmp(name, KINDS[i].name, length) != 0))
    i++;
  named->has_strays |= i == DT_COUNT(KINDS) && size > 1;
  dt_axes_add(&named->axes, i < DT_COUNT(KINDS) ? KINDS[i].kind : DT_AXIS_T, size);
}

static dt_status lay_out_named(dt_catalog *catalog, const dt_probe *probe, const char *source,
                               const named_axes *named) {
  DT_TRY(dt_lay_out_stack(catalog, probe, dt_axes_plane_count(&named->axes), true, DT_LAYOUT_PLAIN));
  dt_fit_axes(catalog, catalog->series[0], source, named->axes);
  if (named->has_strays)
    dt_warn(catalog->dataset, "%s has an axis that is not z, time or channel, which is shown along t",
            source);
  return DT_OK;
}

/* Each axis, fastest first, has a name, a size, an origin, a step and a unit. The first two are the page's.
 */
static dt_status lay_out_fluoview(dt_catalog *catalog, const dt_probe *probe) {
  enum {
    FIRST_AXIS_AT = 284,
    AXIS_COUNT = 10,
    AXIS_BYTES = 100,
    NAME_BYTES = 16,
    STEP_AT = 28,
    UNIT_AT = 36
  };
  dt_bytes header;
  uint64_t offset = dt_tag_offset(probe->first_page, TAG_FLUOVIEW_HEADER);
  DT_TRY(dt_read_some(probe->file, offset + FIRST_AXIS_AT, (uint64_t)AXIS_COUNT * AXIS_BYTES, &header));
  if (!offset || header.size < (size_t)AXIS_COUNT * AXIS_BYTES)
    return dt_lay_out_without_axes(catalog, probe, "FluoView");
  bool big_endian = dt_tiff_get_header(probe->tiff).big_endian;
  named_axes named = {0};
  double size_um[3] = {0};
  for (size_t i = 0; i < AXIS_COUNT; i++) {
    const uint8_t *axis = header.data + i * AXIS_BYTES;
    dt_bytes name = dt_padded_text(axis, NAME_BYTES),
             unit = dt_padded_text(axis + UNIT_AT, AXIS_BYTES - UNIT_AT);
    if (name.size == 1 && name.data[0] >= 'X' && name.data[0] <= 'Z')
      size_um[name.data[0] - 'X'] = dt_length_um(fabs(dt_load_double(axis + STEP_AT, big_endian)), unit);
    if (i >= 2)
      add_named_axis(&named, (const char *)name.data, name.size,
                     dt_load_uint(axis + NAME_BYTES, 4, big_endian));
  }
  DT_TRY(lay_out_named(catalog, probe, "The FluoView header", &named));
  memcpy(catalog->series[0]->pixel_size_um, size_um, sizeof size_um);
  return DT_OK;
}

/* The section [Dimension] has a line such as Z=5 for each axis, slowest first. */
static dt_status lay_out_sis(dt_catalog *catalog, const dt_probe *probe) {
  const char *text, *lines[DT_MOST_STATED_AXES];
  DT_TRY(dt_tag_optional_text(probe->first_page, TAG_SIS_SETTINGS, &text));
  const char *line = strstr(text, "[Dimension]");
  if (!line)
    return dt_lay_out_without_axes(catalog, probe, "Olympus SIS");
  size_t count = 0;
  while (count < DT_COUNT(lines) && (line = strchr(line, '\n')) && *++line != '[')
    lines[count++] = line;
  named_axes named = {0};
  while (count--) {
    size_t length = strcspn(lines[count], "=\n");
    if (lines[count][length] == '=')
      add_named_axis(&named, lines[count], length, strtoull(lines[count] + length + 1, NULL, 10));
  }
  return lay_out_named(catalog, probe, "The Olympus SIS header", &named);
}

static dt_status lay_out_nih(dt_catalog *catalog, const dt_probe *probe) {
  enum { PLANE_COUNT_AT = 260, STACK_TYPE_AT = 310, HEADER_BYTES = 312 };
  static const dt_axis_kind KINDS[] = {DT_AXIS_Z, DT_AXIS_C, DT_AXIS_T,
                                       DT_AXIS_C}; /* volume, RGB, film, HSV */
  dt_bytes header;
  uint64_t offset = dt_tag_offset(probe->first_page, TAG_NIH_HEADER);
  DT_TRY(dt_read_some(probe->file, offset, HEADER_BYTES, &header));
  if (!offset || header.size < HEADER_BYTES)
    return dt_lay_out_without_axes(catalog, probe, "NIH Image");
  bool big_endian = dt_tiff_get_header(probe->tiff).big_endian;
  uint64_t type = dt_load_uint(header.data + STACK_TYPE_AT, 2, big_endian);
  named_axes named = {0};
  dt_axes_add(&named.axes, type < DT_COUNT(KINDS) ? KINDS[type] : DT_AXIS_Z,
              dt_load_uint(header.data + PLANE_COUNT_AT, 2, big_endian));
  return lay_out_named(catalog, probe, "The NIH Image header", &named);
}

static dt_status open_instrument(dt_dataset *dataset, const dt_probe *probe) {
  static dt_status (*const LAY_OUT[])(dt_catalog *, const dt_probe *) = {[LSM] = dt_lay_out_lsm,
                                                                         [METAMORPH] = dt_lay_out_metamorph,
                                                                         [SCANIMAGE] = dt_lay_out_scanimage,
                                                                         [FLUOVIEW] = lay_out_fluoview,
                                                                         [SIS] = lay_out_sis,
                                                                         [NIH] = lay_out_nih};
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  DT_TRY(LAY_OUT[writer_of(probe)->dialect](&catalog, probe));
  return dt_catalog_finish(&catalog, sizeof catalog);
}

static const dt_ending ENDINGS[] = {{".lsm", DT_NAMES_ANYTHING}, {".stk", DT_NAMES_ANYTHING}, {0}};

const dt_signs dt_instrument_signs = {detect, ENDINGS};

const dt_format dt_instrument_format = {.name = "tiff",
                                        .open = open_instrument,
                                        .open_image = dt_series_open_image,
                                        .locate = dt_series_locate,
                                        .display = dt_series_display,
                                        .metadata = dt_plain_metadata};
