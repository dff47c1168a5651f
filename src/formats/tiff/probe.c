#include "formats/tiff/probe.h"

#include "containers/tiff/tiff.h"

/* A text that cannot be read is left out: it must not keep the pixels from anyone. */
static dt_status read_text(dt_dataset *dataset, const dt_page *page, uint16_t tag, const char **text) {
  dt_status status = dt_tag_text(page, tag, text);
  if (status != DT_CORRUPT)
    return status;
  dt_warn(
      dataset,
      "TIFF tag %u, which may say what the pages mean, cannot be read, so this is read as a plain TIFF: %s",
      tag, dt_last_error());
  *text = "";
  return DT_OK;
}

dt_status dt_probe_tiff(dt_dataset *dataset, dt_probe *probe) {
  DT_TRY(dt_tiff_open(dataset, probe->file, &probe->tiff));
  DT_TRY(dt_tiff_page(probe->tiff, 0, &probe->first_page));
  if (!probe->first_page)
    return dt_fail(DT_CORRUPT, "the TIFF has no image directory; it may not have been written to its end");
  dataset->likely_module = dt_page_codec_module(probe->first_page);
  dt_tiff_foresee_first_screen(probe->tiff);
  dt_status description = read_text(dataset, probe->first_page, TAG_DESCRIPTION, &probe->description);
  DT_TRY(read_text(dataset, probe->first_page, TAG_SOFTWARE, &probe->software));
  return description;
}
