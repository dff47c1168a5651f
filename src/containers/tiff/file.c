/* The file header, and what to fetch while the format is still being told. */
#include <string.h>

#include "containers/tiff/internal.h"

enum {
  CLASSIC_VERSION = 42,
  BIG_VERSION = 43,
  MOST_NDPI_HIGH_HALF = 255, /* a terabyte */
  FIRST_SCREEN_PAGES = 24,
  FIRST_SCREEN_TILES = 4096, /* a level with more is not one that a viewer starts on */
  FIRST_SCREEN_BYTES = 256 * 1024,
};

bool dt_tiff_has_signature(dt_bytes head) {
  if (head.size < 4 || head.data[0] != head.data[1] || (head.data[0] != 'I' && head.data[0] != 'M'))
    return false;
  uint64_t version = dt_load_uint(head.data + 2, 2, head.data[0] == 'M');
  return version == CLASSIC_VERSION || version == BIG_VERSION;
}

/* NDPI has a classic header, but a first pointer of 8 bytes. In any other file the upper four are unrelated,
 * so the wide reading holds only if it leads to an IFD with NDPI's tag. */
static dt_status find_ndpi_directory(dt_tiff *tiff, dt_bytes head) {
  if (tiff->header.big_tiff || tiff->header.big_endian || head.size < 12 || tiff->chain.next < 12)
    return DT_OK;
  uint64_t offset = dt_load_uint(head.data + 4, 8, false);
  uint64_t size = dt_file_size(tiff->file);
  if (offset >> 32 > MOST_NDPI_HIGH_HALF || offset >= size)
    return DT_OK;
  dt_status status = dt_has_ndpi_tag(tiff, offset, &tiff->is_ndpi);
  if (status == DT_CORRUPT)
    return DT_OK;
  if (tiff->is_ndpi) {
    tiff->chain.next = offset;
    tiff->has_wide_offsets = size > UINT32_MAX;
  }
  return status;
}

static dt_status read_header(dt_tiff *tiff) {
  dt_bytes head;
  dt_status status = dt_read_some(tiff->file, 0, 16, &head);
  if (status == DT_PENDING)
    dt_foresee(tiff->file, 0, DT_PAGE_BYTES);
  DT_TRY(status);
  if (!dt_tiff_has_signature(head))
    return dt_fail(DT_UNSUPPORTED, "not a TIFF file");
  bool big_endian = head.data[0] == 'M';
  bool big_tiff = dt_load_uint(head.data + 2, 2, big_endian) == BIG_VERSION;
  size_t pointer_bytes = big_tiff ? 8 : 4;
  if (head.size < 2 * pointer_bytes)
    return dt_fail(DT_CORRUPT, "the file is truncated inside its TIFF header");
  if (big_tiff && dt_load_uint(head.data + 4, 2, big_endian) != 8)
    return dt_fail(DT_CORRUPT, "the BigTIFF header does not give 8 as the size of an offset");
  tiff->header = (dt_tiff_header){.big_endian = big_endian, .big_tiff = big_tiff};
  tiff->chain.next = dt_load_uint(head.data + pointer_bytes, pointer_bytes, big_endian);
  if (!tiff->chain.next)
    return dt_fail(DT_CORRUPT, "the TIFF header points to no directory; the file may not have been finished");
  return find_ndpi_directory(tiff, head);
}

static void free_tiff(void *object) {
  dt_tiff *tiff = object;
  dt_buffer_free(&tiff->chain.offsets);
  dt_buffer_free(&tiff->chain.pages);
}

dt_status dt_tiff_open(dt_dataset *dataset, dt_file *file, dt_tiff **tiff) {
  const char *key = dt_file_key(file);
  size_t key_size = strlen(key) + 1;
  *tiff = dt_map_get(&dataset->containers, key, key_size);
  if (*tiff)
    return DT_OK;
  dt_tiff parsed = {.dataset = dataset, .file = file};
  DT_TRY(read_header(&parsed));
  dt_tiff *kept = dt_arena_alloc(&dataset->arena, 1, sizeof *kept);
  if (!kept)
    return dt_out_of_memory();
  *kept = parsed;
  DT_TRY(dt_on_close(dataset, free_tiff, kept));
  DT_TRY(dt_map_put(&dataset->containers, &dataset->arena, key, key_size, kept));
  *tiff = kept;
  return DT_OK;
}

dt_tiff_header dt_tiff_get_header(const dt_tiff *tiff) {
  return tiff->header;
}

dt_file *dt_tiff_file(const dt_tiff *tiff) {
  return tiff->file;
}

dt_dataset *dt_tiff_dataset(const dt_tiff *tiff) {
  return tiff->dataset;
}

static void foresee_within(const dt_page *page, uint16_t tag, uint64_t *budget_bytes) {
  uint64_t size = dt_tag_size(page, tag);
  if (size > *budget_bytes)
    return;
  *budget_bytes -= size;
  dt_tag_foresee(page, tag);
}

void dt_tiff_foresee_first_screen(dt_tiff *tiff) {
  const dt_page *pages[FIRST_SCREEN_PAGES];
  uint32_t count = 0;
  /* Pages of one width are planes, of which a first screen shows only the first. */
  while (count < FIRST_SCREEN_PAGES && dt_tiff_page(tiff, count, &pages[count]) == DT_OK && pages[count] &&
         (!count || pages[count]->width != pages[count - 1]->width))
    count++;
  if (!count)
    return;

  uint64_t budget_bytes = FIRST_SCREEN_BYTES;
  for (uint32_t i = count; i-- > 0;) {
    const dt_page_details *details = pages[i]->details;
    foresee_within(pages[i], TAG_JPEG_TABLES, &budget_bytes);
    if (dt_tag_count(pages[i], details->offsets_tag) <= FIRST_SCREEN_TILES) {
      foresee_within(pages[i], details->offsets_tag, &budget_bytes);
      foresee_within(pages[i], details->sizes_tag, &budget_bytes);
    }
  }
  static const uint16_t FIRST_PAGE_TAGS[] = {TAG_X_RESOLUTION, TAG_Y_RESOLUTION, TAG_PAGE_NAME,
                                             TAG_COLOR_MAP,    TAG_XMP,          TAG_ICC_PROFILE,
                                             TAG_GDAL_NO_DATA, TAG_GDAL_METADATA};
  for (size_t i = 0; i < DT_COUNT(FIRST_PAGE_TAGS); i++)
    foresee_within(pages[0], FIRST_PAGE_TAGS[i], &budget_bytes);
  /* Called for the reads that it asks for: whoever needs the page will meet any failure. */
  const dt_page *sub_page;
  if (pages[0]->sub_page_count)
    (void)dt_sub_page(pages[0], 0, &sub_page);
}
