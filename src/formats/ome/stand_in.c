#include "formats/ome/stand_in.h"

static bool are_alike(const dt_page *page, const dt_page *other) {
  return page->width == other->width && page->height == other->height && page->samples == other->samples &&
         page->bits == other->bits && page->sample_format == other->sample_format;
}

static dt_status describe_pages(dt_tiff *tiff, bool first_image_only, dt_buffer *xml) {
  const dt_page *const *pages;
  uint32_t count;
  DT_TRY(dt_tiff_pages(tiff, &pages, &count));
  for (uint32_t first = 0, end = 0; first < count && !(first && first_image_only); first = end) {
    const dt_page *page = pages[first];
    while (end < count && are_alike(page, pages[end]))
      end++;
    DT_TRY(
        dt_buffer_printf(xml,
                         "<Image><Pixels DimensionOrder=\"XYZCT\" SizeX=\"%u\" SizeY=\"%u\" SizeZ=\"%u\" "
                         "SizeC=\"%u\" SizeT=\"1\"><TiffData IFD=\"%u\" PlaneCount=\"%u\"/></Pixels></Image>",
                         page->width, page->height, end - first, page->samples, first, end - first));
  }
  return DT_OK;
}

static dt_status describe(dt_dataset *dataset, dt_ome_file *file, bool first_image_only, dt_buffer *xml) {
  DT_TRY(dt_read_index_map(dataset, file->first_page, &file->index_map));
  DT_TRY(dt_buffer_printf(xml, "<OME>"));
  DT_TRY(file->index_map.count ? dt_describe_index_map(file->first_page, &file->index_map, xml)
                               : describe_pages(file->tiff, first_image_only, xml));
  return dt_buffer_printf(xml, "</OME>");
}

dt_status dt_ome_stand_in(dt_dataset *dataset, dt_ome_file *file, bool first_image_only, dt_ome **ome) {
  dt_buffer text = {0};
  dt_xml xml;
  dt_status status = describe(dataset, file, first_image_only, &text);
  if (status == DT_OK)
    status = dt_xml_parse(&dataset->arena, NULL, (dt_bytes){text.data, text.size}, &xml);
  dt_buffer_free(&text);
  return status == DT_OK ? dt_ome_adopt(dataset, &xml, ome) : status;
}
