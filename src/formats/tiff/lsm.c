/* Zeiss LSM: a page for each z, time and position, with the channels as its samples, and a thumbnail after
 * each. One little-endian record says what they are. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/instruments.h"

enum {
  MAGIC_1_3 = 0x0300494c,
  MAGIC_1_5 = 0x0400494c,
  SIZE_AT = 4,
  HEIGHT_AT = 12,
  Z_AT = 16,
  CHANNELS_AT = 20,
  TIMES_AT = 24,
  VOXEL_METRES_AT = 40,
  SCAN_TYPE_AT = 88,
  COLORS_AT = 108,
  POSITIONS_AT = 264,
  TILES_AT = 268,
  RECORD_BYTES = 272,
  COLORS_HEADER_BYTES = 24,
  COLORS_FORESEEN_BYTES = 4096,
};

/* 0 past the end: early versions have shorter records. */
static uint32_t word_at(dt_bytes bytes, uint64_t offset) {
  return offset + 4 <= bytes.size ? (uint32_t)dt_load_uint(bytes.data + offset, 4, false) : 0;
}

static uint32_t count_at(dt_bytes bytes, uint64_t offset) {
  return DT_MAX(word_at(bytes, offset), 1);
}

/* The block is empty if it is absent or impossible. */
static dt_status read_colors_block(dt_file *file, uint64_t offset, dt_bytes *block) {
  *block = (dt_bytes){0};
  if (!offset)
    return DT_OK;
  dt_bytes header;
  DT_TRY(dt_read_some(file, offset, COLORS_FORESEEN_BYTES, &header));
  uint32_t size = word_at(header, 0);
  return size < COLORS_HEADER_BYTES || size > DT_MIB ? DT_OK : dt_read_some(file, offset, size, block);
}

/* After the block's size: the counts of colours and of names, and where each list starts. A colour is red,
 * green, blue and 0, and a name follows its length. */
static dt_status describe_channels(dt_dataset *dataset, dt_bytes block, dt_series *series) {
  uint32_t color_count = word_at(block, 4), name_count = word_at(block, 8);
  uint64_t color_at = word_at(block, 12), name_at = word_at(block, 16);
  uint32_t count = (uint32_t)DT_MIN(DT_MAX(color_count, name_count), block.size / 4);
  dt_channel *channels = dt_arena_alloc(&dataset->arena, count, sizeof *channels);
  if (!channels)
    return dt_out_of_memory();
  for (uint32_t c = 0; c < count; c++, color_at += 4) {
    if (c < color_count && color_at + 4 <= block.size)
      channels[c].color = (uint32_t)dt_load_uint(block.data + color_at, 3, true);
    channels[c].has_color = channels[c].color != 0;
    uint64_t length = word_at(block, name_at);
    if (c < name_count && name_at + 4 + length <= block.size)
      DT_TRY(dt_keep_text(&dataset->arena, dt_padded_text(block.data + name_at + 4, (size_t)length),
                          &channels[c].name));
    name_at += 4 + length;
  }
  series->channels = channels;
  series->channel_count = count;
  return DT_OK;
}

static dt_axes read_axes(dt_bytes record, const dt_page *page) {
  static const char ORDERS[][4] = {"zct", "zct", "zct", "tcz", "ztc", "tcz", "ztc", "ctz", "czt", "tcz"};
  uint32_t type = word_at(record, SCAN_TYPE_AT) & UINT16_MAX;
  uint32_t sizes[] = {count_at(record, Z_AT), page->samples > 1 ? 1 : count_at(record, CHANNELS_AT),
                      count_at(record, TIMES_AT)};
  /* A scan of one line has its depths or its times as the rows of the page. */
  if (count_at(record, HEIGHT_AT) == 1 && page->height > 1) {
    dt_axis_kind rows = page->height == sizes[DT_AXIS_Z] ? DT_AXIS_Z : DT_AXIS_T;
    sizes[rows] = (uint32_t)dt_ceil_div(sizes[rows], page->height);
  }
  return dt_axes_in_order(ORDERS[type < DT_COUNT(ORDERS) ? type : 0], sizes);
}

static dt_status add_pages(dt_catalog *catalog, const dt_page *const *pages, uint32_t count) {
  dt_series *planes, *thumbnails = NULL;
  DT_TRY(dt_catalog_add(catalog, pages[0], DT_ROLE_MAIN, &planes));
  for (uint32_t i = 1; i < count; i++) {
    const dt_page *page = pages[i];
    if (!dt_page_is_reduced(page) && dt_same_size(page, pages[0]))
      DT_TRY(dt_tier_add(catalog, planes->tiers, page));
    else if (!thumbnails)
      DT_TRY(dt_catalog_add(catalog, page, DT_ROLE_THUMBNAIL, &thumbnails));
    else
      DT_TRY(dt_tier_add(catalog, thumbnails->tiers, page));
  }
  return DT_OK;
}

/* Past 4 GiB the offsets start again from 0. Pixels lie in the order in which they were taken, all positions
 * at one time, whereas the pages go through all times at one position. */
static dt_status unwrap(const dt_tier *tier, uint32_t positions, uint32_t times) {
  if (tier->page_count % dt_mul(positions, times))
    positions = times = 1;
  uint32_t run = tier->page_count / positions / times;
  uint64_t start = 0;
  for (uint32_t i = 0; i < tier->page_count; i++) {
    uint32_t position = i / run % positions, time = i / run / positions;
    DT_TRY(dt_page_unwrap(tier->pages[(position * times + time) * run + i % run], &start));
  }
  return DT_OK;
}

/* A host may hide the size of the file, but not that its offsets come near their end. */
static dt_status may_wrap(const dt_page *const *pages, uint32_t count, bool *may) {
  dt_status outcome = DT_OK;
  for (uint32_t i = 0; i < count; i++) {
    uint64_t offset = 0;
    if (dt_tag_uint(pages[i], TAG_STRIP_OFFSETS, 0, &offset) == DT_PENDING)
      outcome = DT_PENDING;
    *may |= offset > INT32_MAX;
  }
  return outcome;
}

/* Each position on the stage, and each tile of a mosaic, is an image. */
static dt_status part_positions(dt_catalog *catalog, dt_series *series, dt_axes axes, uint32_t positions) {
  uint64_t planes = dt_axes_plane_count(&axes);
  for (; positions > 1 && planes < dt_series_page_count(series); positions--) {
    series->axes = axes;
    DT_TRY(dt_series_split(catalog, series, (uint32_t)planes, &series));
  }
  if (positions > 1)
    dt_warn(catalog->dataset, "The LSM header counts more positions than the file holds");
  series->axes = (dt_axes){0};
  dt_fit_axes(catalog, series, "The LSM header", axes);
  return DT_OK;
}

dt_status dt_lay_out_lsm(dt_catalog *catalog, const dt_probe *probe) {
  const dt_page *first = probe->first_page, *const * pages;
  dt_bytes record = {0}, colors;
  uint32_t count;
  dt_status walk = dt_tiff_pages(probe->tiff, &pages, &count);
  uint64_t offset = dt_tag_offset(first, TAG_LSM_INFO);
  if (offset)
    DT_TRY(dt_read_some(probe->file, offset, RECORD_BYTES, &record));
  record.size = DT_MIN(record.size, word_at(record, SIZE_AT));
  if (record.size < SCAN_TYPE_AT || (word_at(record, 0) != MAGIC_1_3 && word_at(record, 0) != MAGIC_1_5))
    return dt_lay_out_without_axes(catalog, probe, "Zeiss LSM");
  DT_TRY(read_colors_block(probe->file, word_at(record, COLORS_AT), &colors));
  DT_TRY(walk);
  bool wraps = false;
  if (dt_file_size(probe->file) > UINT32_MAX)
    DT_TRY(may_wrap(pages, count, &wraps));

  DT_TRY(add_pages(catalog, pages, count));
  uint32_t positions =
      (uint32_t)DT_MIN(dt_mul(count_at(record, POSITIONS_AT), count_at(record, TILES_AT)), UINT32_MAX);
  for (uint32_t i = 0; i < catalog->series_count && wraps; i++)
    DT_TRY(unwrap(catalog->series[i]->tiers, positions, count_at(record, TIMES_AT)));
  dt_series *series = catalog->series[0];
  dt_axes axes = read_axes(record, first);
  series->separates_samples = first->samples > 1;
  for (size_t axis = 0; axis < 2U + (count_at(record, Z_AT) > 1); axis++)
    series->pixel_size_um[axis] = fabs(dt_load_double(record.data + VOXEL_METRES_AT + 8 * axis, false)) * 1e6;
  DT_TRY(describe_channels(catalog->dataset, colors, series));
  return part_positions(catalog, series, axes, positions);
}
