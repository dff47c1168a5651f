/* The values of tags, whatever type they are stored in. */
#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "containers/tiff/internal.h"

/* Values are fetched in aligned runs of this many, which is how tile tables are paged. */
enum { ELEMENTS_PER_FETCH = 2048 };

dt_entry *dt_find_entry(const dt_page *page, uint16_t tag) {
  dt_page_details *details = page->details;
  for (uint32_t i = 0; i < details->entry_count; i++) {
    if (details->entries[i].tag == tag)
      return &details->entries[i];
  }
  return NULL;
}

uint64_t dt_tag_count(const dt_page *page, uint16_t tag) {
  const dt_entry *entry = dt_find_entry(page, tag);
  return entry ? entry->count : 0;
}

uint64_t dt_tag_size(const dt_page *page, uint16_t tag) {
  const dt_entry *entry = dt_find_entry(page, tag);
  return entry ? dt_mul(entry->count, dt_type_bytes(entry->type)) : 0;
}

uint64_t dt_tag_offset(const dt_page *page, uint16_t tag) {
  const dt_entry *entry = dt_find_entry(page, tag);
  return entry && !entry->is_inline && entry->offset <= DT_MAX_TIFF_OFFSET ? entry->offset : 0;
}

void dt_tag_foresee(const dt_page *page, uint16_t tag) {
  const dt_entry *entry = dt_find_entry(page, tag);
  uint64_t size = dt_tag_size(page, tag);
  if (size && size <= DT_MAX_TAG_BYTES && !entry->is_inline &&
      dt_add(entry->offset, size) <= DT_MIN(dt_file_size(page->tiff->file), DT_MAX_TIFF_OFFSET))
    dt_foresee(page->tiff->file, entry->offset, size);
}

dt_status dt_tag_part(const dt_page *page, uint16_t tag, uint64_t start, uint64_t size, dt_bytes *bytes) {
  *bytes = (dt_bytes){0};
  if (dt_add(start, size) > dt_tag_size(page, tag))
    return dt_fail(DT_CORRUPT, "TIFF tag %u holds too few values", tag);
  if (!size)
    return DT_OK;
  const dt_entry *entry = dt_find_entry(page, tag);
  if (entry->is_inline) {
    *bytes = (dt_bytes){entry->value + start, (size_t)size};
    return DT_OK;
  }
  dt_file *file = page->tiff->file;
  uint64_t offset = dt_add(entry->offset, start);
  if (dt_add(offset, size) <= DT_MIN(dt_file_size(file), DT_MAX_TIFF_OFFSET)) {
    if (size > DT_MAX_TAG_BYTES)
      return dt_fail(DT_LIMIT, "TIFF tag %u is longer than the limit of %llu MiB", tag,
                     DT_MAX_TAG_BYTES / DT_MIB);
    DT_TRY(dt_read_some(file, offset, size, bytes));
  }
  if (bytes->size < size)
    return dt_fail(DT_CORRUPT, "the file is truncated: it ends before the values of TIFF tag %u do", tag);
  return DT_OK;
}

dt_status dt_tag_bytes(const dt_page *page, uint16_t tag, dt_bytes *bytes) {
  return dt_tag_part(page, tag, 0, dt_tag_size(page, tag), bytes);
}

static dt_status read_element(const dt_page *page, const dt_entry *entry, uint64_t index, dt_bytes *element) {
  size_t size = dt_type_bytes(entry->type);
  dt_status status = dt_tag_part(page, entry->tag, dt_mul(index, size), size, element);
  if (status == DT_PENDING) {
    uint64_t first = index - index % ELEMENTS_PER_FETCH;
    dt_foresee(page->tiff->file, entry->offset + first * size,
               DT_MIN(entry->count - first, ELEMENTS_PER_FETCH) * size);
  }
  return status;
}

static double load_signed(const uint8_t *bytes, size_t size, bool big_endian) {
  uint64_t value = dt_load_uint(bytes, size, big_endian);
  uint64_t sign = size ? 1ULL << (size * 8 - 1) : 0;
  return value & sign ? -(double)((~value & (sign - 1)) + 1) : (double)value;
}

static double load_float(const uint8_t *bytes, size_t size, bool big_endian) {
  union {
    uint32_t bits;
    float value;
  } narrow = {(uint32_t)dt_load_uint(bytes, size, big_endian)};
  return size == 8 ? dt_load_double(bytes, big_endian) : (double)narrow.value;
}

static double element_real(const dt_tiff *tiff, const dt_entry *entry, dt_bytes element) {
  bool big_endian = tiff->header.big_endian;
  size_t size = element.size, half = size / 2;
  switch (entry->type) {
  case TYPE_RATIONAL: {
    uint64_t denominator = dt_load_uint(element.data + half, half, big_endian);
    return denominator ? (double)dt_load_uint(element.data, half, big_endian) / (double)denominator : 0;
  }
  case TYPE_SRATIONAL: {
    double denominator = load_signed(element.data + half, half, big_endian);
    return denominator != 0 ? load_signed(element.data, half, big_endian) / denominator : 0;
  }
  case TYPE_FLOAT:
  case TYPE_DOUBLE:
    return load_float(element.data, size, big_endian);
  case TYPE_SBYTE:
  case TYPE_SSHORT:
  case TYPE_SLONG:
  case TYPE_SLONG8:
    return load_signed(element.data, size, big_endian);
  default:
    return (double)dt_load_uint(element.data, size, big_endian);
  }
}

/* Signed types are read as unsigned: writers use them for offsets past 2 GiB. */
static uint64_t element_uint(const dt_tiff *tiff, const dt_entry *entry, dt_bytes element) {
  uint8_t type = entry->type;
  if (type != TYPE_RATIONAL && type != TYPE_SRATIONAL && type != TYPE_FLOAT && type != TYPE_DOUBLE)
    return dt_load_uint(element.data, element.size, tiff->header.big_endian);
  double value = element_real(tiff, entry, element);
  return value >= 0 && value < 0x1p63 ? (uint64_t)value : 0;
}

dt_status dt_tag_uint(const dt_page *page, uint16_t tag, uint64_t index, uint64_t *value) {
  const dt_entry *entry = dt_find_entry(page, tag);
  if (!entry || index >= entry->count)
    return DT_OK;
  dt_bytes element;
  DT_TRY(read_element(page, entry, index, &element));
  *value = element_uint(page->tiff, entry, element);
  return DT_OK;
}

dt_status dt_tag_real(const dt_page *page, uint16_t tag, uint64_t index, double *value) {
  const dt_entry *entry = dt_find_entry(page, tag);
  if (!entry || index >= entry->count)
    return DT_OK;
  dt_bytes element;
  DT_TRY(read_element(page, entry, index, &element));
  *value = element_real(page->tiff, entry, element);
  return DT_OK;
}

dt_status dt_tag_forgive(const dt_page *page, dt_status status) {
  if (status != DT_CORRUPT)
    return status;
  dt_warn(page->tiff->dataset, "A tag was ignored: %s", dt_last_error());
  return DT_OK;
}

dt_status dt_tag_text(const dt_page *page, uint16_t tag, const char **text) {
  dt_tiff *tiff = page->tiff;
  dt_entry *entry = dt_find_entry(page, tag);
  *text = entry && entry->text ? entry->text : "";
  if (!entry || entry->text)
    return DT_OK;
  dt_bytes bytes;
  DT_TRY(dt_tag_bytes(page, tag, &bytes));
  if (!bytes.size)
    return DT_OK;
  DT_TRY(dt_tiff_charge(tiff, bytes.size)); /* however short the text: all of it has been read */
  const uint8_t *end = memchr(bytes.data, 0, bytes.size);
  bytes.size = end ? (size_t)(end - bytes.data) : bytes.size;

  dt_buffer utf8 = {0};
  if (dt_utf8_span(bytes) == bytes.size)
    entry->text = dt_arena_copy(&tiff->dataset->arena, bytes.data, bytes.size);
  else if (dt_append_utf8(&utf8, bytes) == DT_OK)
    entry->text = dt_arena_copy(&tiff->dataset->arena, utf8.data, utf8.size);
  dt_buffer_free(&utf8);
  if (!entry->text)
    return dt_out_of_memory();
  *text = entry->text;
  return DT_OK;
}

dt_status dt_tag_optional_text(const dt_page *page, uint16_t tag, const char **text) {
  return dt_tag_forgive(page, dt_tag_text(page, tag, text));
}
