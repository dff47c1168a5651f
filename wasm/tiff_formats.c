/* In place of src/formats/all_formats.c, for the small locator that a dataset tries first. It reads the
 * formats that need no XML or JSON parser, and leaves any other source to the full locator. */
#include <string.h>

#include "containers/xml/xml.h"
#include "formats/formats.h"

/* js/worker/locator.ts knows this status. */
#define NEEDS_FULL_LOCATOR ((dt_status)8)

static bool is_beyond_tiff(const dt_probe *probe) {
  bool has_xml = strstr(probe->description, "</") || strstr(probe->description, "/>");
  return !probe->tiff || has_xml || dt_is_ome_tiff(probe);
}

static bool is_rare_tiff(const dt_probe *probe) {
  return dt_is_ndtiff(probe) || dt_is_instrument_tiff(probe);
}

/* The linker puts this in place of the parser, which keeps expat out. Slides that need it were handed over.
 */
/* NOLINTNEXTLINE(bugprone-reserved-identifier): the name is the linker's */
dt_status __wrap_dt_xml_parse(dt_arena *arena, dt_xml_policy *policy, dt_bytes text, dt_xml *xml) {
  (void)arena;
  (void)policy;
  (void)text;
  (void)xml;
  return NEEDS_FULL_LOCATOR;
}

static dt_status hand_over(dt_dataset *dataset, const dt_probe *probe) {
  (void)dataset;
  (void)probe;
  return NEEDS_FULL_LOCATOR;
}

static const dt_format OTHER_FORMATS = {.detect = is_beyond_tiff, .open = hand_over};
static const dt_format RARE_TIFF_FORMATS = {.detect = is_rare_tiff, .open = hand_over};

const dt_format *const dt_formats[] = {&OTHER_FORMATS, DT_COMMON_TIFF_FORMATS, &RARE_TIFF_FORMATS,
                                       &dt_tiff_format, NULL};

const dt_format *const dt_folder_format = &OTHER_FORMATS;
