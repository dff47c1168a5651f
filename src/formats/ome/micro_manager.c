#include "formats/ome/micro_manager.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "containers/json/json.h"

enum {
  INDEX_POINTER_AT = 8,
  INDEX_POINTER_MARK = 54773648,
  INDEX_MARK = 3453623,
  ENTRY_BYTES = 20,
  SUMMARY_AT = 32,
  SUMMARY_MARK = 2355492,
  BLOCK_HEADER_BYTES = 8, /* a mark, then an offset, a count or a size */
  ENTRIES_FORESEEN = 4096,
};

static uint32_t word(dt_bytes bytes, size_t index, bool big_endian) {
  return (uint32_t)dt_load_uint(bytes.data + 4 * index, 4, big_endian);
}

uint32_t dt_index_map_offset(dt_bytes head) {
  if (head.size < INDEX_POINTER_AT + BLOCK_HEADER_BYTES)
    return 0;
  bool big_endian = head.data[0] == 'M';
  return word(head, 2, big_endian) == INDEX_POINTER_MARK ? word(head, 3, big_endian) : 0;
}

static bool head_lists_more(dt_bytes head, uint32_t count) {
  uint64_t offset = dt_index_map_offset(head);
  if (!offset || offset + BLOCK_HEADER_BYTES + (count + 1ULL) * ENTRY_BYTES > head.size)
    return false;
  bool big_endian = head.data[0] == 'M';
  dt_bytes map = {head.data + offset, head.size - (size_t)offset};
  return word(map, 0, big_endian) == INDEX_MARK && word(map, 1, big_endian) > count &&
         word(map, 2 + (size_t)count * 5 + 4, big_endian);
}

/* Gives nothing where the block is not there in full. */
static dt_status read_block(dt_tiff *tiff, uint64_t offset, uint32_t mark, uint32_t item_bytes,
                            dt_bytes *block) {
  dt_file *file = dt_tiff_file(tiff);
  bool big_endian = dt_tiff_get_header(tiff).big_endian;
  dt_bytes header;
  *block = (dt_bytes){0};
  dt_foresee(file, offset, (uint64_t)ENTRIES_FORESEEN * item_bytes);
  DT_TRY(dt_read_some(file, offset, BLOCK_HEADER_BYTES, &header));
  if (header.size < BLOCK_HEADER_BYTES || word(header, 0, big_endian) != mark ||
      word(header, 1, big_endian) > DT_MAX_IFDS)
    return DT_OK;
  dt_status status =
      dt_read(file, offset + BLOCK_HEADER_BYTES, (uint64_t)word(header, 1, big_endian) * item_bytes, block);
  return status == DT_CORRUPT ? DT_OK : status;
}

static int by_offset(const void *one, const void *other) {
  uint32_t a = ((const dt_index_entry *)one)->offset, b = ((const dt_index_entry *)other)->offset;
  return (a > b) - (a < b);
}

static int by_position(const void *one, const void *other) {
  uint32_t a = ((const dt_index_entry *)one)->position, b = ((const dt_index_entry *)other)->position;
  return a != b ? (a > b) - (a < b) : by_offset(one, other);
}

dt_status dt_read_index_map(dt_dataset *dataset, const dt_page *first_page, dt_index_map *map) {
  if (!map->offset)
    return DT_OK;
  dt_bytes block;
  DT_TRY(read_block(first_page->tiff, map->offset, INDEX_MARK, ENTRY_BYTES, &block));
  bool big_endian = dt_tiff_get_header(first_page->tiff).big_endian;
  uint32_t count = 0;
  /* Room is set aside at the start of an acquisition, and what it did not use is zero. */
  while (count < block.size / ENTRY_BYTES && word(block, (size_t)count * 5 + 4, big_endian))
    count++;
  dt_index_entry *entries = dt_arena_alloc(&dataset->arena, count, sizeof *entries);
  if (!entries)
    return dt_out_of_memory();
  for (size_t i = 0; i < count; i++) {
    uint32_t words[5]; /* channel, slice, frame, position, offset */
    for (size_t k = 0; k < DT_COUNT(words); k++)
      words[k] = word(block, i * 5 + k, big_endian);
    entries[i] = (dt_index_entry){{words[1], words[0], words[2]}, words[3], 0, words[4]};
  }
  /* IFDs are written in the order of the chain, but early versions list them in any order. */
  qsort(entries, count, sizeof *entries, by_offset);
  for (uint32_t i = 0; i < count; i++)
    entries[i].ifd = i;
  *map = (dt_index_map){0, count && entries[0].offset == first_page->offset ? count : 0, entries};
  return DT_OK;
}

/* The pages are all about as long as the first, and end at the map if that follows them. */
static dt_status has_room_for_more(const dt_page *first_page, uint32_t map_offset, uint32_t count,
                                   bool *has) {
  uint64_t start = first_page->offset, next = 0;
  uint64_t end = map_offset > start ? map_offset : dt_file_size(dt_tiff_file(first_page->tiff));
  DT_TRY(dt_page_next_offset(first_page, &next));
  *has = next > start && end > next && end != DT_UNKNOWN_SIZE &&
         end - start > dt_mul(next - start, count) / 2 * 3;
  return DT_OK;
}

dt_status dt_index_map_exceeds(dt_bytes head, const dt_page *first_page, dt_index_map *map, uint32_t count,
                               bool *exceeds) {
  bool may = head_lists_more(head, count);
  if (!may)
    DT_TRY(has_room_for_more(first_page, dt_index_map_offset(head), count, &may));
  if (may)
    DT_TRY(dt_read_index_map(dt_tiff_dataset(first_page->tiff), first_page, map));
  *exceeds = may && map->count > count;
  return DT_OK;
}

static dt_status append_attribute(dt_buffer *xml, const char *name, const char *value) {
  DT_TRY(dt_buffer_printf(xml, " %s=\"", name));
  for (; *value; value++)
    DT_TRY((uint8_t)*value < ' ' || strchr("\"&<", *value)
               ? dt_buffer_printf(xml, "&#%d;", DT_MAX(*value, ' '))
               : dt_buffer_append(xml, value, 1));
  return dt_buffer_append(xml, "\"", 1);
}

/* What the summary's JSON says of every position. */
typedef struct summary {
  const cJSON *first_name, *first_color;
  double pixel_um, step_um;
} summary;

static summary read_summary(const cJSON *tree) {
  summary read = {.first_name = dt_json_first(dt_json_get(tree, "ChNames")),
                  .first_color = dt_json_first(dt_json_get(tree, "ChColors"))};
  dt_json_number(dt_json_get(tree, "PixelSize_um"), &read.pixel_um);
  dt_json_number(dt_json_get(tree, "z-step_um"), &read.step_um);
  return read;
}

static dt_status append_channels(dt_buffer *xml, const summary *summary, uint32_t count, uint32_t samples) {
  const cJSON *name = summary->first_name, *color = summary->first_color;
  for (uint32_t i = 0; i < count && (name || !i); i++) {
    DT_TRY(dt_buffer_printf(xml, "<Channel SamplesPerPixel=\"%u\"", samples));
    if (name && cJSON_IsString(name))
      DT_TRY(append_attribute(xml, "Name", name->valuestring));
    if (color && cJSON_IsNumber(color)) /* Java's ARGB */
      DT_TRY(dt_buffer_printf(xml, " Color=\"%u\"", (uint32_t)color->valueint << 8 | 0xff));
    DT_TRY(dt_buffer_printf(xml, "/>"));
    name = name ? name->next : NULL;
    color = color ? color->next : NULL;
  }
  return DT_OK;
}

static dt_status append_image(dt_buffer *xml, const dt_page *page, const summary *summary,
                              const dt_index_entry *entries, uint32_t count) {
  uint32_t last[3] = {0};
  for (uint32_t i = 0; i < count; i++)
    for (size_t axis = 0; axis < DT_COUNT(last); axis++)
      last[axis] = DT_MAX(last[axis], DT_MIN(entries[i].plane[axis], DT_MAX_PLANES));
  double pixel_um = summary->pixel_um, step_um = summary->step_um;
  DT_TRY(dt_buffer_printf(
      xml,
      "<Image Name=\"Position %u\"><Pixels DimensionOrder=\"XYCZT\" SizeX=\"%u\" SizeY=\"%u\" "
      "SizeZ=\"%u\" SizeC=\"%llu\" SizeT=\"%u\" PhysicalSizeX=\"%.17g\" "
      "PhysicalSizeY=\"%.17g\" PhysicalSizeZ=\"%.17g\">",
      entries->position, page->width, page->height, last[0] + 1, (last[1] + 1ULL) * page->samples,
      last[2] + 1, pixel_um, pixel_um, step_um < 0 ? -step_um : step_um));
  DT_TRY(append_channels(xml, summary, last[1] + 1, page->samples));
  for (uint32_t i = 0; i < count; i++)
    DT_TRY(dt_buffer_printf(xml, "<TiffData IFD=\"%u\" FirstZ=\"%u\" FirstC=\"%u\" FirstT=\"%u\"/>",
                            entries[i].ifd, entries[i].plane[0], entries[i].plane[1], entries[i].plane[2]));
  if (xml->size > DT_MAX_XML_BYTES)
    return dt_fail(DT_LIMIT, "the Micro-Manager index describes too many images and channels");
  return dt_buffer_printf(xml, "</Pixels></Image>");
}

dt_status dt_describe_index_map(const dt_page *first_page, const dt_index_map *map, dt_buffer *xml) {
  dt_bytes text;
  DT_TRY(read_block(first_page->tiff, SUMMARY_AT, SUMMARY_MARK, 1, &text));
  dt_buffer copy = {0};
  DT_TRY(dt_buffer_append(&copy, map->entries, map->count * sizeof *map->entries));
  dt_index_entry *entries = DT_ITEMS(copy, dt_index_entry);
  qsort(entries, map->count, sizeof *entries, by_position);
  dt_json_document parsed;
  (void)dt_json_parse(text, &parsed); /* it only names things */
  summary facts = read_summary(parsed.tree);
  dt_status status = DT_OK;
  for (uint32_t first = 0, end = 0; first < map->count && status == DT_OK; first = end) {
    while (end < map->count && entries[end].position == entries[first].position)
      end++;
    status = append_image(xml, first_page, &facts, entries + first, end - first);
  }
  cJSON_Delete(parsed.tree);
  dt_buffer_free(&copy);
  return status;
}
