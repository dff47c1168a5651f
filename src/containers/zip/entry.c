/* Finding and extracting the data of one entry. */
#include "containers/zip/zip.h"

#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/text.h"

enum {
  METHOD_STORED = 0,
  METHOD_DEFLATE = 8,
  FLAG_ENCRYPTED = 1,
  USUAL_SLACK_BYTES = 1024,
  GREATEST_DEFLATE_RATIO = 1032
};

bool dt_zip_is_deflated(const dt_zip_entry *entry) {
  return entry->method == METHOD_DEFLATE;
}

static dt_status damaged(const dt_zip_entry *entry, const char *cause) {
  return dt_fail(DT_CORRUPT, "the zip entry %s is damaged: %s", entry->name, cause);
}

static dt_status check_readable(const dt_zip_entry *entry) {
  if (entry->flags & FLAG_ENCRYPTED)
    return dt_fail(DT_UNSUPPORTED, "the zip entry %s is encrypted", entry->name);
  if (entry->method != METHOD_STORED && entry->method != METHOD_DEFLATE)
    return dt_fail(DT_UNSUPPORTED, "the zip entry %s uses compression method %u; store or deflate it instead",
                   entry->name, entry->method);
  if (dt_zip_is_deflated(entry) ? entry->size > dt_mul(entry->stored_size, GREATEST_DEFLATE_RATIO)
                                : entry->size != entry->stored_size)
    return damaged(entry, "its sizes contradict each other");
  if (dt_add(entry->header_offset, entry->stored_size) > INT64_MAX)
    return damaged(entry, "it lies beyond the end of the file");
  return DT_OK;
}

/* Only the local header says how long its extra field is, and reading it costs a round trip. But writers are
 * regular: an entry with the same flags and slack as one whose header was read is laid out like that one. */
static const struct dt_zip_layout *known_layout(const dt_zip *zip, const dt_zip_entry *entry) {
  static const struct dt_zip_layout TIGHT = {0};
  for (uint32_t i = 0; i < zip->layout_count; i++)
    if (zip->layouts[i].slack_bytes == entry->slack_bytes && zip->layouts[i].flags == entry->flags)
      return &zip->layouts[i];
  return entry->slack_bytes ? NULL : &TIGHT;
}

static dt_status read_layout(dt_zip *zip, const dt_zip_entry *entry, struct dt_zip_layout *layout) {
  dt_bytes header;
  DT_TRY(dt_read(zip->file, entry->header_offset, DT_ZIP_HEADER_BYTES, &header));
  if (!dt_starts_with(header, "PK\3\4") || dt_load_uint(header.data + 26, 2, false) != entry->name_bytes)
    return damaged(entry, "its local header does not match the directory");
  *layout = (struct dt_zip_layout){entry->slack_bytes, entry->flags,
                                   (uint16_t)dt_load_uint(header.data + 28, 2, false)};
  enum { LONGEST_DESCRIPTOR_BYTES = 24 };
  bool is_regular = entry->slack_bytes >= layout->extra_bytes &&
                    entry->slack_bytes - layout->extra_bytes <= LONGEST_DESCRIPTOR_BYTES;
  if (is_regular && zip->layout_count < DT_ZIP_LAYOUTS)
    zip->layouts[zip->layout_count++] = *layout;
  return DT_OK;
}

dt_status dt_zip_locate(dt_zip *zip, const dt_zip_entry *entry, uint64_t *offset) {
  DT_TRY(check_readable(entry));
  struct dt_zip_layout layout;
  const struct dt_zip_layout *known = known_layout(zip, entry);
  if (known)
    layout = *known;
  else
    DT_TRY(read_layout(zip, entry, &layout));
  *offset = entry->header_offset + DT_ZIP_HEADER_BYTES + entry->name_bytes + layout.extra_bytes;
  return DT_OK;
}

static dt_status check_size(const dt_zip_entry *entry, uint64_t max_bytes) {
  if (entry->size > max_bytes || entry->stored_size > max_bytes)
    return dt_fail(DT_LIMIT, "the zip entry %s is longer than the limit of %llu MiB", entry->name,
                   max_bytes / DT_MIB);
  return DT_OK;
}

static dt_status prepend_step(dt_chunk *chunk, dt_step step) {
  DT_TRY(dt_chunk_add_step(chunk, (dt_codec)step.codec, NULL));
  memmove(chunk->steps + 1, chunk->steps, (chunk->step_count - 1) * sizeof step);
  chunk->steps[0] = step;
  return DT_OK;
}

dt_status dt_zip_prepend_steps(const dt_zip_entry *entry, dt_chunk *chunk) {
  DT_TRY(check_size(entry, DT_MAX_CHUNK_BYTES));
  dt_step step;
  memset(&step, 0, sizeof step);
  step.codec = DT_CODEC_CRC32;
  step.output_bytes = (uint32_t)entry->size;
  step.crc32 = entry->crc32;
  DT_TRY(prepend_step(chunk, step));
  step.codec = DT_CODEC_DEFLATE;
  return dt_zip_is_deflated(entry) ? prepend_step(chunk, step) : DT_OK;
}

void dt_zip_foresee(const dt_zip *zip, const dt_zip_entry *entry) {
  uint64_t header_bytes =
      DT_ZIP_HEADER_BYTES + entry->name_bytes + DT_MIN(entry->slack_bytes, USUAL_SLACK_BYTES);
  if (check_readable(entry) == DT_OK)
    dt_foresee(zip->file, entry->header_offset, header_bytes + entry->stored_size);
}

static dt_status unpack(const dt_zip_entry *entry, dt_bytes stored, uint8_t *contents) {
  if (dt_zip_is_deflated(entry)) {
    struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
    if (!inflater)
      return dt_out_of_memory();
    enum libdeflate_result result = libdeflate_deflate_decompress(inflater, stored.data, stored.size,
                                                                  contents, (size_t)entry->size, NULL);
    libdeflate_free_decompressor(inflater);
    if (result != LIBDEFLATE_SUCCESS)
      return damaged(entry, "it does not inflate to its stated size");
  } else if (stored.size) {
    memcpy(contents, stored.data, stored.size);
  }
  if (libdeflate_crc32(0, contents, (size_t)entry->size) != entry->crc32)
    return damaged(entry, "its checksum is wrong");
  return DT_OK;
}

dt_status dt_zip_extract(dt_zip *zip, const dt_zip_entry *entry, uint64_t max_bytes, uint8_t **contents) {
  DT_TRY(check_size(entry, max_bytes));
  uint64_t offset;
  dt_bytes stored;
  dt_zip_foresee(zip, entry);
  DT_TRY(dt_zip_locate(zip, entry, &offset));
  DT_TRY(dt_read(zip->file, offset, entry->stored_size, &stored));
  uint8_t *unpacked = malloc((size_t)entry->size + 1);
  dt_status status = unpacked ? unpack(entry, stored, unpacked) : dt_out_of_memory();
  if (status == DT_OK)
    *contents = unpacked;
  else
    free(unpacked);
  return status;
}
