/* Slides that are plain TIFFs but for the XML in their description. Each adds its images to an empty catalog.
 */
#ifndef DT_FORMATS_TIFF_XML_SLIDES_H
#define DT_FORMATS_TIFF_XML_SLIDES_H

#include "containers/xml/xml.h"
#include "formats/tiff/series.h"

typedef struct dt_slide {
  dt_catalog *catalog;
  const dt_page *const *pages;
  uint32_t page_count;
  dt_arena scratch;
} dt_slide;

/* Parses the first page's description into the scratch arena. */
dt_status dt_slide_xml(dt_slide *slide, const dt_xml_node **root);

dt_status dt_lay_out_philips(dt_slide *slide);

/* Leica SCN. If the pages are not those that it lists, this warns and adds nothing. */
dt_status dt_lay_out_scn(dt_slide *slide);

/* Indica Labs' HALO. */
dt_status dt_lay_out_indica(dt_slide *slide);

#endif
