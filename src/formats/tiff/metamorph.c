/* MetaMorph STK: the planes lie end to end behind one IFD. Its tags hold more 32-bit words than they count.
 */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/instruments.h"

enum {
  TAG_SETTINGS = 33628, /* pairs of an ID and a value, or where the value lies */
  SETTING_BYTES = 8,
  MOST_SETTINGS = 1024,
  ID_IS_CALIBRATED = 3,
  ID_PIXEL_WIDTH = 4,
  ID_PIXEL_HEIGHT = 5,
  ID_UNIT = 6,
  MOST_UNIT_BYTES = 32,

  PLANE_BYTES = 24, /* the distance along z as a fraction, then two dates with their times */
  TIME_AT = 12,
  MOST_PLANES_COMPARED = 256,
};

typedef struct stk {
  const dt_probe *probe;
  bool big_endian;
} stk;

static uint32_t word(const stk *file, const uint8_t *bytes) {
  return (uint32_t)dt_load_uint(bytes, 4, file->big_endian);
}

static double fraction(const stk *file, const uint8_t *bytes) {
  uint32_t denominator = word(file, bytes + 4);
  return denominator ? fabs((double)(int32_t)word(file, bytes)) / denominator : 0;
}

/* The tag's first entries, as many as the file has. */
static dt_status read_entries(const stk *file, uint16_t tag, uint64_t most, size_t entry_bytes,
                              dt_bytes *entries) {
  const dt_page *page = file->probe->first_page;
  uint64_t offset = dt_tag_offset(page, tag), count = DT_MIN(dt_tag_count(page, tag), most);
  *entries = (dt_bytes){0};
  if (offset)
    DT_TRY(dt_read_some(file->probe->file, offset, count * entry_bytes, entries));
  entries->size -= entries->size % entry_bytes;
  return DT_OK;
}

/* Sets size_um[0] and size_um[1] if the file is calibrated. */
static dt_status read_calibration(const stk *file, double size_um[3]) {
  dt_bytes settings, values[ID_UNIT + 1] = {0};
  DT_TRY(read_entries(file, TAG_SETTINGS, MOST_SETTINGS, SETTING_BYTES, &settings));
  bool is_calibrated = true;
  dt_status outcome = DT_OK;
  for (size_t at = 0; at < settings.size; at += SETTING_BYTES) {
    uint32_t id = word(file, settings.data + at), value = word(file, settings.data + at + 4);
    if (id == ID_IS_CALIBRATED)
      is_calibrated = value != 0;
    if (id < ID_PIXEL_WIDTH || id > ID_UNIT)
      continue;
    dt_status status = dt_read_some(file->probe->file, value, 4 + MOST_UNIT_BYTES, &values[id]);
    outcome = outcome == DT_OK ? status : outcome;
  }
  DT_TRY(outcome);
  if (!is_calibrated || values[ID_UNIT].size < 4)
    return DT_OK;
  const uint8_t *unit = values[ID_UNIT].data; /* after its length */
  dt_bytes name = dt_padded_text(unit + 4, DT_MIN(word(file, unit), values[ID_UNIT].size - 4));
  for (size_t axis = 0; axis < 2; axis++) {
    if (values[ID_PIXEL_WIDTH + axis].size >= 8)
      size_um[axis] = dt_length_um(fraction(file, values[ID_PIXEL_WIDTH + axis].data), name);
  }
  return DT_OK;
}

/* Planes that lie apart are z, whatever their times. */
static dt_axis_kind axis_of(const stk *file, dt_bytes planes, double *step_um) {
  bool lie_apart = planes.size > PLANE_BYTES, follow_in_time = lie_apart;
  for (size_t at = PLANE_BYTES; at < planes.size; at += PLANE_BYTES) {
    const uint8_t *plane = planes.data + at;
    lie_apart &= fraction(file, plane) > 0;
    follow_in_time &= memcmp(plane + TIME_AT - 4, plane - PLANE_BYTES + TIME_AT - 4, 8) != 0;
  }
  *step_um = lie_apart ? fraction(file, planes.data + PLANE_BYTES) : 0;
  return !lie_apart && follow_in_time ? DT_AXIS_T : DT_AXIS_Z;
}

dt_status dt_lay_out_metamorph(dt_catalog *catalog, const dt_probe *probe) {
  stk file = {probe, dt_tiff_get_header(probe->tiff).big_endian};
  dt_bytes planes;
  double size_um[3] = {0};
  dt_status status = read_entries(&file, TAG_METAMORPH_PLANES, MOST_PLANES_COMPARED, PLANE_BYTES, &planes);
  DT_TRY(read_calibration(&file, size_um));
  DT_TRY(status);
  uint64_t count = dt_tag_count(probe->first_page, TAG_METAMORPH_PLANES);
  if (count == 1) {
    DT_TRY(dt_lay_out_without_axes(catalog, probe, "MetaMorph"));
  } else {
    dt_axes axes = {0};
    dt_axes_add(&axes, axis_of(&file, planes, &size_um[2]), count);
    DT_TRY(dt_lay_out_stack(catalog, probe, count, true, DT_LAYOUT_PLAIN));
    dt_fit_axes(catalog, catalog->series[0], "MetaMorph's list of planes", axes);
  }
  memcpy(catalog->series[0]->pixel_size_um, size_um, sizeof size_um);
  return DT_OK;
}
