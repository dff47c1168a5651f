/* Hamamatsu NDPI: each level is one huge JPEG, whose restart intervals serve as tiles. */
#include "base/limits.h"
#include "containers/tiff/jpeg_header.h"
#include "formats/formats.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/series.h"

enum {
  TAG_MAGNIFICATION = 65421,
  TAG_Z_OFFSET = 65424,
  TAG_INTERVAL_STARTS = 65426,
  TAG_INTERVAL_STARTS_HIGH = 65432,
  TAG_SETTINGS = 65449,
  MAGNIFICATION_OF_MACRO = -1, /* other negative ones mark maps that only the scanner needs */
  BLOCK_PIXELS = 8,
  ROWS_PER_CHUNK = 8, /* of intervals, where one spans the level: restart markers count to 8 */
  USUAL_HEADER_BYTES = 4096,
  MOST_HEADER_BYTES = 1 << 20,
  SMALL_TABLE_BYTES = 65536,
};

static bool detect(const dt_probe *probe) {
  return probe->tiff && dt_tag_count(probe->first_page, TAG_NDPI_VERSION);
}

static dt_status add_page(dt_catalog *catalog, const dt_page *page, dt_series **slide) {
  double magnification = 0;
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_MAGNIFICATION, 0, &magnification)));
  if (magnification < 0)
    return magnification == MAGNIFICATION_OF_MACRO ? dt_catalog_add(catalog, page, DT_ROLE_MACRO, NULL)
                                                   : DT_OK;
  bool is_level = *slide && dt_same_samples(page, dt_series_first(*slide));
  DT_TRY(is_level ? dt_series_add(catalog, *slide, page, NULL)
                  : dt_catalog_add(catalog, page, DT_ROLE_MAIN, slide));
  if (dt_series_first(*slide) == page)
    (*slide)->magnification = magnification;
  return DT_OK;
}

static dt_status open_ndpi(dt_dataset *dataset, const dt_probe *probe) {
  const dt_page *const *pages;
  uint32_t count;
  DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  for (uint32_t i = 0; i < count; i++) {
    double magnification;
    DT_TRY(dt_tag_forgive(pages[i], dt_tag_real(pages[i], TAG_MAGNIFICATION, 0, &magnification)));
  }
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  dt_series *slide = NULL;
  for (uint32_t i = 0; i < count; i++)
    DT_TRY(add_page(&catalog, pages[i], &slide));
  return dt_catalog_finish(&catalog, sizeof catalog);
}

static bool is_one_jpeg(const dt_page *page) {
  return page->compression == COMPRESSION_JPEG && page->bits == 8 && !page->tiled && !page->planar &&
         page->depth == 1 && page->chunk_height == page->height;
}

typedef struct stream {
  const dt_page *page;
  uint64_t offset, size;
  dt_bytes header_bytes;
  dt_jpeg_header header;
  uint32_t interval_width, interval_height; /* in pixels */
  uint64_t across, down;                    /* intervals */
} stream;

static dt_status read_stream(const dt_page *page, stream *s) {
  *s = (stream){.page = page};
  DT_TRY(dt_tag_uint(page, TAG_STRIP_OFFSETS, 0, &s->offset));
  DT_TRY(dt_tag_uint(page, TAG_STRIP_SIZES, 0, &s->size));
  for (uint64_t size = USUAL_HEADER_BYTES; size <= MOST_HEADER_BYTES && !s->header.has_scan; size *= 16) {
    DT_TRY(dt_read_some(dt_tiff_file(page->tiff), s->offset, DT_MIN(size, s->size), &s->header_bytes));
    s->header = dt_parse_jpeg_header(s->header_bytes);
  }
  s->header_bytes.size = s->header.size;
  return DT_OK;
}

/* False unless the intervals make a grid, and the table lists them all. */
static bool find_grid(stream *s) {
  const dt_jpeg_header *header = &s->header;
  bool is_interleaved = header->components > 1;
  uint32_t mcu_width = BLOCK_PIXELS * (is_interleaved ? header->sampling[0] : 1U);
  s->interval_width = mcu_width * header->restart_interval;
  s->interval_height = BLOCK_PIXELS * (is_interleaved ? header->sampling[1] : 1U);
  if (!header->has_scan || !header->has_frame || !s->interval_width || !s->interval_height)
    return false;
  uint64_t mcus_across = dt_ceil_div(header->width ? header->width : s->page->width, mcu_width);
  s->across = mcus_across / header->restart_interval;
  s->down = dt_ceil_div(s->page->height, s->interval_height);
  return mcus_across % header->restart_interval == 0 && s->across * s->interval_width >= s->page->width &&
         dt_tag_count(s->page, TAG_INTERVAL_STARTS) >= s->across * s->down;
}

/* From the start of the stream; past the last interval, its end. */
static dt_status interval_start(const stream *s, uint64_t index, uint64_t *start) {
  uint64_t high = 0;
  *start = s->size;
  dt_status status = dt_tag_uint(s->page, TAG_INTERVAL_STARTS, index, start);
  DT_TRY(dt_tag_uint(s->page, TAG_INTERVAL_STARTS_HIGH, index, &high));
  *start = dt_add(*start, high << 32);
  return status;
}

static dt_status add_intervals(const stream *s, uint32_t column, uint32_t row, uint32_t rows, dt_plan *plan) {
  const dt_page *page = s->page;
  uint64_t first = row * s->across + column, start, end;
  dt_status status = interval_start(s, first, &start);
  DT_TRY(interval_start(s, first + rows, &end));
  DT_TRY(status);
  if (start < s->header.size || start >= end || end > s->size)
    return dt_fail(DT_CORRUPT, "the table of JPEG restart intervals is damaged");
  dt_placement placement = {.key = dt_file_key(dt_tiff_file(page->tiff)),
                            .offset = dt_add(s->offset, start),
                            .size = end - start,
                            .extra = s->header_bytes,
                            .x = column * s->interval_width,
                            .y = row * s->interval_height};
  dt_chunk chunk = {.width = s->interval_width,
                    .height = rows * s->interval_height,
                    .planes = 1,
                    .samples = page->samples,
                    .bits = 8,
                    .step_count = 1,
                    .steps = {{.codec = DT_CODEC_JPEG, .jpeg.headless = true}}};
  if (page->samples > 1)
    chunk.steps[0].jpeg.color = page->photometric == PHOTOMETRIC_RGB ? DT_CLAIM_RGB : DT_CLAIM_YCBCR;
  chunk.keep_width = DT_MIN(chunk.width, page->width - placement.x);
  chunk.keep_height = DT_MIN(chunk.height, page->height - placement.y);
  return dt_plan_add(plan, &chunk, &placement);
}

static dt_status locate_intervals(const stream *s, dt_plan *plan) {
  if (s->size > UINT32_MAX && dt_tag_count(s->page, TAG_INTERVAL_STARTS_HIGH) < s->across * s->down)
    return dt_fail(DT_UNSUPPORTED, "a level of over 4 GiB lists only the low halves of its restart offsets");
  dt_box box = plan->box;
  uint32_t group = s->across == 1 ? ROWS_PER_CHUNK : 1;
  uint32_t left = box.x / s->interval_width, right = (box.x + box.width - 1) / s->interval_width;
  uint32_t top = box.y / s->interval_height / group,
           bottom = (box.y + box.height - 1) / s->interval_height / group;
  if ((uint64_t)(right - left + 1) * (bottom - top + 1) > DT_MAX_REGION_CHUNKS)
    return dt_fail(DT_LIMIT,
                   "the region covers more than the limit of %u restart intervals; read it in parts",
                   DT_MAX_REGION_CHUNKS);
  dt_status outcome = DT_OK;
  for (uint32_t row = top * group; row <= bottom * group; row += group) {
    for (uint32_t column = left; column <= right; column++) {
      dt_status status = add_intervals(s, column, row, (uint32_t)DT_MIN(group, s->down - row), plan);
      if (status != DT_PENDING)
        DT_TRY(status);
      else
        outcome = DT_PENDING;
    }
  }
  return outcome;
}

static dt_status locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  (void)dataset;
  const dt_page *page;
  dt_page_view view;
  DT_TRY(dt_series_page(image, plane, &page, &view));
  if (!is_one_jpeg(page) || page->samples != plan->samples)
    return dt_page_locate(page, view, plan);
  stream s;
  dt_status status = read_stream(page, &s);
  if (status == DT_PENDING && dt_tag_size(page, TAG_INTERVAL_STARTS) <= SMALL_TABLE_BYTES)
    dt_tag_foresee(page, TAG_INTERVAL_STARTS);
  DT_TRY(status);
  if (find_grid(&s))
    return locate_intervals(&s, plan);
  /* The page as its JPEG has it: see fit_level. */
  dt_page whole = *page;
  whole.width = whole.chunk_width = image->levels[plane.level].width;
  whole.height = whole.chunk_height = image->levels[plane.level].height;
  return dt_page_locate(&whole, view, plan);
}

/* A small level has no restart intervals, and its JPEG may be smaller than its tags say. */
static dt_status fit_level(const dt_page *page, dt_level *level) {
  if (!is_one_jpeg(page))
    return DT_OK;
  if (dt_tag_count(page, TAG_INTERVAL_STARTS)) {
    level->chunk_height = BLOCK_PIXELS;
    return DT_OK;
  }
  stream s;
  DT_TRY(read_stream(page, &s));
  if (s.header.width && s.header.height) {
    level->width = DT_MIN(level->width, s.header.width);
    level->height = DT_MIN(level->height, s.header.height);
  }
  return DT_OK;
}

static dt_status open_image(dt_dataset *dataset, dt_image *image) {
  DT_TRY(dt_series_open_image(dataset, image));
  const dt_series *series = image->state;
  bool is_pending = false;
  dt_level *level = image->levels;
  for (const dt_tier *tier = series->tiers; tier; tier = tier->smaller)
    is_pending |= fit_level(tier->pages[0], level++) == DT_PENDING;
  return is_pending ? DT_PENDING : DT_OK;
}

static dt_status add_z_offsets(const dt_tier *tier, cJSON *ndpi) {
  cJSON *offsets = cJSON_AddArrayToObject(ndpi, "zOffsets");
  for (uint32_t i = 0; i < tier->page_count; i++) {
    double offset_nm = 0;
    DT_TRY(dt_tag_forgive(tier->pages[i], dt_tag_real(tier->pages[i], TAG_Z_OFFSET, 0, &offset_nm)));
    if (!offsets || !cJSON_AddItemToArray(offsets, cJSON_CreateNumber(offset_nm)))
      return dt_out_of_memory();
  }
  return DT_OK;
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  static const dt_tag_name TAGS[] = {
      {65422, "XOffsetFromSlideCenter"}, {65423, "YOffsetFromSlideCenter"}, {65427, "Reference"},
      {65434, "Fluorescence"},           {65442, "ScannerSerialNumber"},    {0, NULL}};
  const dt_catalog *catalog = dataset->state;
  dt_series *const *slide = catalog->series;
  while ((*slide)->role != DT_ROLE_MAIN)
    slide++;
  const dt_page *page = dt_series_first(*slide);
  dt_tag_foresee(page, TAG_SETTINGS);
  DT_TRY(dt_page_metadata(page, object));
  const char *settings;
  DT_TRY(dt_tag_optional_text(page, TAG_SETTINGS, &settings));
  cJSON *ndpi = cJSON_AddObjectToObject(object, "ndpi");
  DT_TRY(dt_add_magnification(ndpi, (*slide)->magnification));
  DT_TRY(dt_add_tags(page, TAGS, cJSON_AddObjectToObject(ndpi, "tags")));
  DT_TRY(add_z_offsets((*slide)->tiers, ndpi));
  return dt_add_fields((dt_fields){settings, '\n'}, ndpi);
}

static const dt_ending ENDINGS[] = {{".ndpi", DT_NAMES_IMAGE}, {0}};

const dt_signs dt_ndpi_signs = {detect, ENDINGS};

const dt_format dt_ndpi_format = {.name = "ndpi",
                                  .open = open_ndpi,
                                  .open_image = open_image,
                                  .locate = locate,
                                  .display = dt_series_display,
                                  .metadata = metadata};
