/* The bytes of an IFD. */
#include <inttypes.h>
#include <string.h>

#include "base/limits.h"
#include "containers/tiff/internal.h"

enum { BYTES_BEFORE_DIRECTORY = 512 };

typedef struct field_sizes {
  size_t count, entry, value, pointer;
} field_sizes;

static field_sizes sizes_in(const dt_tiff *tiff) {
  if (tiff->header.big_tiff)
    return (field_sizes){.count = 8, .entry = 20, .value = 8, .pointer = 8};
  return (field_sizes){.count = 2, .entry = 12, .value = 4, .pointer = tiff->has_wide_offsets ? 8 : 4};
}

size_t dt_type_bytes(uint32_t type) {
  static const uint8_t BYTES[] = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8};
  return type < DT_COUNT(BYTES) ? BYTES[type] : 0;
}

void dt_foresee_directory(dt_tiff *tiff, uint64_t offset, uint64_t size) {
  uint64_t before = DT_MIN(offset, BYTES_BEFORE_DIRECTORY);
  if (offset < dt_file_size(tiff->file))
    dt_foresee(tiff->file, offset - before, before + size);
}

static dt_status truncated(uint64_t offset) {
  return dt_fail(DT_CORRUPT,
                 "the file is truncated: it ends before the TIFF directory at byte %" PRIu64 " does", offset);
}

static dt_status read_entry_count(dt_tiff *tiff, uint64_t offset, uint32_t *count) {
  size_t size = sizes_in(tiff).count;
  if (offset < 8 || offset > DT_MAX_TIFF_OFFSET)
    return dt_fail(DT_CORRUPT, "a TIFF directory cannot lie at byte %" PRIu64, offset);
  dt_bytes bytes;
  DT_TRY(dt_read_some(tiff->file, offset, size, &bytes));
  if (bytes.size < size)
    return truncated(offset);
  uint64_t stored = dt_load_uint(bytes.data, size, tiff->header.big_endian);
  if (!stored || stored > DT_MAX_IFD_TAGS)
    return dt_fail(DT_CORRUPT,
                   "the TIFF directory at byte %" PRIu64 " is damaged: it claims %" PRIu64 " tags", offset,
                   stored);
  *count = (uint32_t)stored;
  return DT_OK;
}

dt_status dt_read_link(dt_tiff *tiff, uint64_t offset, dt_link *link) {
  field_sizes sizes = sizes_in(tiff);
  DT_TRY(read_entry_count(tiff, offset, &link->entry_count));
  /* From the last byte of the entries: a file may end without the pointer, but not without them. */
  dt_bytes bytes;
  DT_TRY(dt_read_some(tiff->file, offset + sizes.count + link->entry_count * sizes.entry - 1,
                      1 + sizes.pointer, &bytes));
  if (!bytes.size)
    return truncated(offset);
  link->next =
      bytes.size > sizes.pointer ? dt_load_uint(bytes.data + 1, sizes.pointer, tiff->header.big_endian) : 0;
  return DT_OK;
}

/* The entries, and in a large NDPI the pointer and the high halves that follow them. */
static dt_status read_table(dt_tiff *tiff, uint64_t offset, uint32_t *count, dt_bytes *table) {
  field_sizes sizes = sizes_in(tiff);
  dt_status status = read_entry_count(tiff, offset, count);
  if (status == DT_OK) {
    size_t size = *count * sizes.entry;
    size_t tail = tiff->has_wide_offsets ? sizes.pointer + (size_t)*count * 4 : 0;
    status = dt_read_some(tiff->file, offset + sizes.count, size + tail, table);
    if (status == DT_OK && table->size < size)
      return truncated(offset);
  }
  if (status == DT_PENDING)
    dt_foresee_directory(tiff, offset, DT_PAGE_BYTES);
  return status;
}

dt_status dt_has_ndpi_tag(dt_tiff *tiff, uint64_t offset, bool *found) {
  uint32_t count;
  dt_bytes table;
  DT_TRY(read_table(tiff, offset, &count, &table));
  for (uint32_t i = 0; i < count; i++)
    *found |= dt_load_uint(table.data + i * sizes_in(tiff).entry, 2, false) == TAG_NDPI_VERSION;
  return DT_OK;
}

/* False for a type that TIFF does not have: readers must skip such an entry. */
static bool parse_entry(const dt_tiff *tiff, const uint8_t *bytes, uint64_t high_half, dt_entry *entry) {
  bool big_endian = tiff->header.big_endian;
  size_t value_bytes = sizes_in(tiff).value;
  uint32_t type = (uint32_t)dt_load_uint(bytes + 2, 2, big_endian);
  if (!dt_type_bytes(type))
    return false;
  *entry = (dt_entry){.tag = (uint16_t)dt_load_uint(bytes, 2, big_endian),
                      .type = (uint8_t)type,
                      .count = dt_load_uint(bytes + 4, value_bytes, big_endian)};
  const uint8_t *value = bytes + 4 + value_bytes;
  entry->is_inline =
      dt_mul(entry->count, dt_type_bytes(type)) <= value_bytes && !(tiff->is_ndpi && type == TYPE_ASCII);
  if (!entry->is_inline) {
    entry->offset = dt_load_uint(value, value_bytes, big_endian) | high_half << 32;
    return true;
  }
  memcpy(entry->value, value, value_bytes);
  if (high_half && (type == TYPE_LONG || type == TYPE_IFD)) {
    entry->type = TYPE_LONG8;
    for (size_t i = 0; i < 4; i++)
      entry->value[4 + i] = (uint8_t)(high_half >> (8 * i));
  }
  return true;
}

dt_status dt_tiff_charge(dt_tiff *tiff, uint64_t bytes) {
  if (bytes > DT_MAX_DIRECTORY_BYTES - tiff->directory_bytes)
    return dt_fail(DT_LIMIT, "the TIFF directories take more than the limit of %llu MiB",
                   DT_MAX_DIRECTORY_BYTES / DT_MIB);
  tiff->directory_bytes += bytes;
  return DT_OK;
}

dt_status dt_read_entries(dt_tiff *tiff, uint64_t offset, dt_page_details *details) {
  uint32_t count;
  dt_bytes table;
  DT_TRY(read_table(tiff, offset, &count, &table));
  DT_TRY(dt_tiff_charge(tiff, sizeof(dt_page) + sizeof *details + count * sizeof(dt_entry)));
  details->entries = dt_arena_alloc(&tiff->dataset->arena, count, sizeof(dt_entry));
  if (!details->entries)
    return dt_out_of_memory();

  field_sizes sizes = sizes_in(tiff);
  for (size_t i = 0; i < count; i++) {
    size_t high_at = count * sizes.entry + sizes.pointer + i * 4;
    uint64_t high_half = high_at + 4 <= table.size ? dt_load_uint(table.data + high_at, 4, false) : 0;
    details->entry_count +=
        parse_entry(tiff, table.data + i * sizes.entry, high_half, &details->entries[details->entry_count]);
  }
  return DT_OK;
}
