/* One tag holds blocks end to end, and the other their sizes. The first block is "IJIJ" followed by a kind
 * and a count for each run of blocks. All is in the file's byte order, and text is UTF-16. */
#include "formats/tiff/imagej_extras.h"

#include <math.h>

#include "containers/xml/characters.h"

enum {
  TAG_BLOCK_SIZES = 50838,
  TAG_BLOCKS = 50839,
  MAGIC = 0x494a494a,       /* "IJIJ" */
  KIND_INFO = 0x696e666f,   /* "info" */
  KIND_LABELS = 0x6c61626c, /* "labl" */
  KIND_RANGES = 0x72616e67, /* "rang" */
  KIND_TABLES = 0x6c757473, /* "luts" */
  MOST_HEADER_BYTES = 1024,
};

/* The blocks of one kind that have not been taken yet. */
typedef struct run {
  const dt_page *page;
  uint64_t index, count, start;
} run;

static bool is_big_endian(const dt_page *page) {
  return dt_tiff_get_header(page->tiff).big_endian;
}

static dt_status find_run(const dt_page *page, uint32_t kind, run *found) {
  *found = (run){.page = page, .index = 1};
  uint64_t header_size = 0, block_count = dt_tag_count(page, TAG_BLOCK_SIZES);
  dt_bytes sizes, header;
  dt_status status =
      dt_tag_part(page, TAG_BLOCKS, 0, DT_MIN(dt_tag_size(page, TAG_BLOCKS), MOST_HEADER_BYTES), &header);
  DT_TRY(dt_tag_bytes(page, TAG_BLOCK_SIZES, &sizes));
  DT_TRY(status);
  DT_TRY(dt_tag_uint(page, TAG_BLOCK_SIZES, 0, &header_size));
  if (header_size < 4 || header_size > header.size ||
      dt_load_uint(header.data, 4, is_big_endian(page)) != MAGIC)
    return DT_OK;
  for (size_t at = 4; at + 8 <= header_size && !found->count; at += 8) {
    uint64_t count = dt_load_uint(header.data + at + 4, 4, is_big_endian(page));
    count = DT_MIN(count, block_count - found->index);
    if (dt_load_uint(header.data + at, 4, is_big_endian(page)) == kind)
      found->count = count;
    else
      found->index += count;
  }
  for (uint64_t i = 0; i < found->index && found->count; i++) {
    uint64_t size = 0;
    DT_TRY(dt_tag_uint(page, TAG_BLOCK_SIZES, i, &size));
    found->start = dt_add(found->start, size);
  }
  return DT_OK;
}

/* Moves on even if the block is missing, so that the next can be asked for too. */
static dt_status take_block(run *r, dt_bytes *block) {
  uint64_t size = 0, start = r->start;
  r->count--;
  DT_TRY(dt_tag_uint(r->page, TAG_BLOCK_SIZES, r->index++, &size));
  r->start = dt_add(start, size);
  return dt_tag_part(r->page, TAG_BLOCKS, start, size, block);
}

static dt_status read_ranges(const dt_page *page, dt_channel *channels, uint32_t count) {
  run ranges;
  dt_bytes block = {0};
  DT_TRY(find_run(page, KIND_RANGES, &ranges));
  if (ranges.count)
    DT_TRY(take_block(&ranges, &block));
  for (size_t c = 0; c < count && (c + 1) * 16 <= block.size; c++) {
    double *window = channels[c].window;
    window[0] = dt_load_double(block.data + c * 16, is_big_endian(page));
    window[1] = dt_load_double(block.data + c * 16 + 8, is_big_endian(page));
    channels[c].has_window = window[0] < window[1] && isfinite(window[1] - window[0]);
  }
  return DT_OK;
}

dt_status dt_imagej_tables(const dt_page *page, dt_display *display) {
  run tables;
  DT_TRY(dt_tag_forgive(page, find_run(page, KIND_TABLES, &tables)));
  dt_status outcome = DT_OK;
  for (uint32_t c = 0; c < DT_MAX_TABLES && tables.count; c++) {
    dt_bytes table = {0};
    dt_status status = take_block(&tables, &table);
    outcome = outcome == DT_OK ? status : outcome;
    if (status == DT_OK && table.size == DT_TABLE_BYTES && c == display->table_count)
      display->tables[display->table_count++] = table.data;
  }
  return dt_tag_forgive(page, outcome);
}

/* Where one colour must stand for a table, it is the last, unless that is black. */
static dt_status read_colors(const dt_page *page, dt_channel *channels, uint32_t count) {
  run tables;
  DT_TRY(find_run(page, KIND_TABLES, &tables));
  dt_status outcome = DT_OK;
  for (uint32_t c = 0; c < count && tables.count; c++) {
    dt_bytes table = {0};
    dt_status status = take_block(&tables, &table);
    outcome = outcome == DT_OK ? status : outcome;
    if (status != DT_OK || table.size != DT_TABLE_BYTES)
      continue;
    uint32_t first = 0, last = 0;
    for (size_t at = 0; at < table.size; at += DT_TABLE_ENTRIES) {
      first = first << 8 | table.data[at];
      last = last << 8 | table.data[at + DT_TABLE_ENTRIES - 1];
    }
    channels[c].color = last ? last : first;
    channels[c].has_color = channels[c].color != 0;
  }
  return outcome;
}

dt_status dt_imagej_channels(const dt_page *page, dt_channel *channels, uint32_t count) {
  dt_status status = dt_tag_forgive(page, read_ranges(page, channels, count));
  DT_TRY(dt_tag_forgive(page, read_colors(page, channels, count)));
  return status;
}

static dt_status take_text(run *r, cJSON **text) {
  dt_bytes block;
  DT_TRY(take_block(r, &block));
  dt_buffer utf8 = {0};
  size_t used;
  dt_xml_encoding utf16 = {.unit_bytes = 2, .big_endian = is_big_endian(r->page)};
  dt_status status = block.size ? dt_xml_decode(utf16, block, true, &utf8, &used) : DT_OK;
  *text = status == DT_OK ? cJSON_CreateString(utf8.size ? (const char *)utf8.data : "") : NULL;
  dt_buffer_free(&utf8);
  return *text ? DT_OK : dt_out_of_memory();
}

static dt_status add_texts(const dt_page *page, cJSON *object) {
  run info, labels;
  cJSON *text;
  DT_TRY(find_run(page, KIND_INFO, &info));
  DT_TRY(find_run(page, KIND_LABELS, &labels));
  if (info.count) {
    DT_TRY(take_text(&info, &text));
    cJSON_AddItemToObjectCS(object, "info", text);
  }
  cJSON *array = labels.count ? cJSON_AddArrayToObject(object, "labels") : NULL;
  while (array && labels.count) {
    DT_TRY(take_text(&labels, &text));
    cJSON_AddItemToArray(array, text);
  }
  return labels.count ? dt_out_of_memory() : DT_OK;
}

dt_status dt_imagej_texts(const dt_page *page, cJSON *object) {
  dt_tag_foresee(page, TAG_BLOCKS);
  return dt_tag_forgive(page, add_texts(page, object));
}
