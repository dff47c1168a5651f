/* From the entries of an IFD to a page, with the defaults and repairs that real files need. */
#include <inttypes.h>
#include <string.h>

#include "base/limits.h"
#include "containers/tiff/absence.h"
#include "containers/tiff/internal.h"

enum { OLD_SUBFILE_REDUCED = 2, PLANAR_SEPARATE = 2, INKS_CMYK = 1, MOST_SUB_PAGES_AT_ONCE = 32 };

/* Leaves *value as it is if the tag is absent. */
static dt_status read_field(const dt_page *page, uint16_t tag, uint32_t *value) {
  uint64_t wide = *value;
  DT_TRY(dt_tag_uint(page, tag, 0, &wide));
  *value = (uint32_t)DT_MIN(wide, UINT32_MAX);
  return DT_OK;
}

/* A tag with a value for each sample. Writers often give just one. */
static dt_status read_per_sample_field(dt_page *page, uint16_t tag, uint32_t *value) {
  DT_TRY(read_field(page, tag, value));
  uint64_t count = DT_MIN(dt_tag_count(page, tag), DT_MIN(page->samples, DT_MAX_CHANNELS));
  if (count < 2)
    return DT_OK;
  size_t value_bytes = dt_type_bytes(dt_find_entry(page, tag)->type);
  dt_bytes values;
  DT_TRY(dt_tag_part(page, tag, 0, count * value_bytes, &values));
  DT_TRY(dt_tiff_charge(page->tiff, values.size));
  page->details->has_mixed_samples |=
      memcmp(values.data, values.data + value_bytes, values.size - value_bytes) != 0;
  return DT_OK;
}

static uint32_t likely_photometric(const dt_page *page) {
  uint32_t compression = page->compression;
  if (page->samples >= 3)
    return compression == COMPRESSION_JPEG ? PHOTOMETRIC_YCBCR : PHOTOMETRIC_RGB;
  if (dt_tag_count(page, TAG_COLOR_MAP))
    return PHOTOMETRIC_PALETTE;
  return compression >= COMPRESSION_FAX_RLE && compression <= COMPRESSION_FAX4 ? PHOTOMETRIC_MIN_IS_WHITE
                                                                               : PHOTOMETRIC_MIN_IS_BLACK;
}

static dt_status read_color(dt_page *page) {
  bool is_old_jpeg = page->compression == COMPRESSION_OLD_JPEG;
  page->photometric = likely_photometric(page);
  DT_TRY(read_field(page, TAG_PHOTOMETRIC, &page->photometric));
  bool claims_three = page->photometric == PHOTOMETRIC_RGB || page->photometric == PHOTOMETRIC_YCBCR;
  if (claims_three && !dt_tag_count(page, TAG_SAMPLES) && (is_old_jpeg || dt_tag_count(page, TAG_BITS) == 3))
    page->samples = 3;
  /* Old-style JPEG that is tagged RGB holds YCbCr all the same. */
  if (claims_three && is_old_jpeg)
    page->photometric = PHOTOMETRIC_YCBCR;
  uint32_t inks = INKS_CMYK;
  DT_TRY(read_field(page, TAG_INK_SET, &inks));
  page->details->has_other_inks = inks != INKS_CMYK;
  return DT_OK;
}

/* Zeiss points to the depths of two channels, though TIFF has them in the place of the pointer. */
static void mend_lsm_bits(const dt_page *page) {
  dt_entry *entry = dt_find_entry(page, TAG_BITS);
  if (!page->tiff->is_lsm || !entry || !entry->is_inline || entry->count != 2 || entry->type != TYPE_SHORT)
    return;
  uint64_t pair = dt_load_uint(entry->value, 4, false), first = pair & UINT16_MAX, second = pair >> 16;
  if ((first == 8 || first == 16 || first == 32) && (second == 8 || second == 16 || second == 32))
    return;
  entry->is_inline = false;
  entry->offset = pair;
}

/* libvips leaves SampleFormat out of its levels. It always gives an Orientation, and never a Software. */
static uint32_t usual_sample_format(const dt_page *page) {
  const dt_page *first = page->tiff->first_page;
  bool is_libvips_level = dt_page_is_reduced(page) && dt_tag_count(page, TAG_ORIENTATION) &&
                          !dt_tag_count(page, TAG_SOFTWARE) && first && first->bits == page->bits;
  return is_libvips_level ? first->sample_format : SAMPLE_UNSIGNED;
}

static dt_status read_samples(dt_page *page) {
  page->compression = COMPRESSION_NONE;
  DT_TRY(read_field(page, TAG_COMPRESSION, &page->compression));
  if (!page->compression)
    page->compression = COMPRESSION_NONE;
  page->samples = 1;
  DT_TRY(read_field(page, TAG_SAMPLES, &page->samples));
  DT_TRY(read_color(page));
  page->bits = page->compression == COMPRESSION_OLD_JPEG ? 8 : 1;
  mend_lsm_bits(page);
  DT_TRY(read_per_sample_field(page, TAG_BITS, &page->bits));
  page->sample_format = usual_sample_format(page);
  DT_TRY(read_per_sample_field(page, TAG_SAMPLE_FORMAT, &page->sample_format));
  if (!page->sample_format || page->sample_format == SAMPLE_UNTYPED)
    page->sample_format = SAMPLE_UNSIGNED;
  uint32_t planar = 0;
  DT_TRY(read_field(page, TAG_PLANAR, &planar));
  page->planar = planar == PLANAR_SEPARATE && page->samples > 1;
  return DT_OK;
}

/* Some writers give tiles the tags of strips, or the reverse. */
static uint16_t either_tag(const dt_page *page, uint16_t for_tiles, uint16_t for_strips) {
  uint16_t usual = page->tiled ? for_tiles : for_strips;
  uint16_t other = page->tiled ? for_strips : for_tiles;
  return dt_tag_count(page, usual) ? usual : other;
}

static dt_status read_chunk_shape(dt_page *page) {
  dt_page_details *details = page->details;
  page->chunk_width = page->chunk_height = 0;
  details->tile_depth = 1;
  DT_TRY(read_field(page, TAG_TILE_WIDTH, &page->chunk_width));
  DT_TRY(read_field(page, TAG_TILE_HEIGHT, &page->chunk_height));
  page->tiled = page->chunk_width || page->chunk_height;
  if (page->tiled) {
    DT_TRY(read_field(page, TAG_TILE_DEPTH, &details->tile_depth));
    details->tile_depth = DT_MAX(details->tile_depth, 1);
  } else {
    uint32_t rows = 0;
    DT_TRY(read_field(page, TAG_ROWS_PER_STRIP, &rows));
    page->chunk_width = page->width;
    page->chunk_height = rows && rows < page->height ? rows : page->height;
  }
  details->offsets_tag = either_tag(page, TAG_TILE_OFFSETS, TAG_STRIP_OFFSETS);
  details->sizes_tag = either_tag(page, TAG_TILE_SIZES, TAG_STRIP_SIZES);
  /* A picture has no depth, but Philips scanners have claimed one for JPEG tiles. */
  if (page->compression == COMPRESSION_JPEG && details->tile_depth >= page->depth)
    details->tile_depth = page->depth = 1;
  return DT_OK;
}

static dt_status read_fields(dt_page *page) {
  uint32_t old_type = 0;
  DT_TRY(read_field(page, TAG_OLD_SUBFILE_TYPE, &old_type));
  page->subfile_type = old_type == OLD_SUBFILE_REDUCED ? SUBFILE_REDUCED : 0;
  DT_TRY(read_field(page, TAG_SUBFILE_TYPE, &page->subfile_type));
  DT_TRY(read_field(page, TAG_WIDTH, &page->width));
  DT_TRY(read_field(page, TAG_HEIGHT, &page->height));
  DT_TRY(read_field(page, TAG_DEPTH, &page->depth));
  page->depth = DT_MAX(page->depth, 1);
  page->sub_page_count = (uint32_t)DT_MIN(dt_tag_count(page, TAG_SUB_IFDS), DT_MAX_IFDS);
  page->tiff->is_lsm |= dt_tag_count(page, TAG_LSM_INFO) > 0;
  DT_TRY(read_samples(page));
  return read_chunk_shape(page);
}

static dt_status add_page(dt_tiff *tiff, uint64_t offset, dt_page **added) {
  dt_arena *arena = &tiff->dataset->arena;
  dt_page_details details = {0};
  DT_TRY(dt_read_entries(tiff, offset, &details));
  dt_page *page = dt_arena_alloc(arena, 1, sizeof *page);
  dt_page_details *kept = dt_arena_alloc(arena, 1, sizeof *kept);
  if (!page || !kept)
    return dt_out_of_memory();
  *kept = details;
  *page = (dt_page){.tiff = tiff, .offset = offset, .details = kept};
  *added = page;
  return dt_map_put(&tiff->pages, arena, &offset, sizeof offset, page);
}

dt_status dt_tiff_page_at(dt_tiff *tiff, uint64_t offset, const dt_page **page) {
  dt_page *found = dt_map_get(&tiff->pages, &offset, sizeof offset);
  if (!found)
    DT_TRY(add_page(tiff, offset, &found));
  if (!found->details->is_parsed) {
    dt_status status = read_fields(found);
    if (status == DT_PENDING)
      dt_tag_foresee(found, TAG_SAMPLE_FORMAT);
    if (status != DT_CORRUPT)
      DT_TRY(status);
    found->details->is_truncated = status == DT_CORRUPT;
    found->details->is_parsed = true;
    if (!tiff->first_page)
      tiff->first_page = found;
  }
  *page = found;
  return DT_OK;
}

dt_status dt_page_next_offset(const dt_page *page, uint64_t *offset) {
  dt_link link;
  DT_TRY(dt_read_link(page->tiff, page->offset, &link));
  *offset = link.next;
  return DT_OK;
}

dt_status dt_sub_page(const dt_page *page, uint32_t index, const dt_page **sub_page) {
  if (index >= page->sub_page_count)
    return dt_fail(DT_CORRUPT, "the TIFF directory at byte %" PRIu64 " lacks SubIFD %u", page->offset, index);
  dt_tiff *tiff = page->tiff;
  uint64_t offset = 0;
  DT_TRY(dt_tag_uint(page, TAG_SUB_IFDS, index, &offset));
  dt_status status = dt_tiff_page_at(tiff, offset, sub_page);
  if (status == DT_OK)
    dt_relate_sub_page(page, *sub_page);
  if (status != DT_PENDING)
    return status;
  uint32_t first = index - index % MOST_SUB_PAGES_AT_ONCE;
  for (uint32_t i = first; i < DT_MIN(page->sub_page_count, first + MOST_SUB_PAGES_AT_ONCE); i++) {
    if (dt_tag_uint(page, TAG_SUB_IFDS, i, &offset) == DT_OK &&
        !dt_map_get(&tiff->pages, &offset, sizeof offset))
      dt_foresee_directory(tiff, offset, DT_HOP_BYTES);
  }
  return DT_PENDING;
}
