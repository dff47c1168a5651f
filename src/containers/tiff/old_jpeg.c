/* Old-style JPEG (compression 6). Chunks hold entropy-coded data, and the header that it needs is spread
 * over a stream of its own, tables that tags point to, and the start of the first chunk, in any mixture. */
#include "containers/tiff/internal.h"
#include "containers/tiff/jpeg_header.h"

enum {
  MOST_HEADER_BYTES = 128 * 1024,
  MOST_COMPONENTS = 4,
  PROCESS_BASELINE = 1,
  QUANTIZATION_BYTES = 64,
  CODE_LENGTHS = 16,
  AC_CLASS = 0x10,
};

static dt_status read_markers(const dt_page *page, uint64_t offset, uint64_t size, dt_bytes *markers) {
  *markers = (dt_bytes){0};
  if (!offset || offset >= DT_MIN(dt_file_size(page->tiff->file), DT_MAX_TIFF_OFFSET))
    return DT_OK;
  DT_TRY(dt_read_some(page->tiff->file, offset, size ? DT_MIN(size, MOST_HEADER_BYTES) : MOST_HEADER_BYTES,
                      markers));
  markers->size = dt_parse_jpeg_header(*markers).size;
  return DT_OK;
}

dt_status dt_old_jpeg_skip_markers(const dt_page *page, uint64_t *offset, uint64_t *size) {
  dt_bytes markers;
  DT_TRY(read_markers(page, *offset, *size, &markers));
  *offset += markers.size;
  *size -= markers.size;
  return DT_OK;
}

static dt_status read_tagged_markers(const dt_page *page, uint16_t offset_tag, uint16_t size_tag,
                                     dt_bytes *markers) {
  uint64_t offset = 0, size = 0;
  DT_TRY(dt_tag_uint(page, offset_tag, 0, &offset));
  DT_TRY(dt_tag_uint(page, size_tag, 0, &size));
  return read_markers(page, offset, size, markers);
}

static dt_status start_segment(dt_buffer *header, uint8_t marker, size_t body_bytes) {
  uint8_t start[] = {0xff, marker, (uint8_t)((body_bytes + 2) >> 8), (uint8_t)(body_bytes + 2)};
  return dt_buffer_append(header, start, sizeof start);
}

static dt_status add_segment(dt_buffer *header, uint8_t marker, const uint8_t *body, size_t size) {
  DT_TRY(start_segment(header, marker, size));
  return dt_buffer_append(header, body, size);
}

static dt_status read_table(const dt_page *page, uint16_t tag, uint64_t offset, dt_bytes *table) {
  dt_file *file = page->tiff->file;
  if (!offset || offset > DT_MAX_TIFF_OFFSET)
    return dt_fail(DT_CORRUPT, "the tables of the old-style JPEG are missing");
  dt_foresee(file, offset, DT_HOP_BYTES);
  if (tag == TAG_OLD_JPEG_Q_TABLES)
    return dt_read(file, offset, QUANTIZATION_BYTES, table);
  DT_TRY(dt_read(file, offset, CODE_LENGTHS, table));
  size_t size = CODE_LENGTHS;
  for (size_t i = 0; i < CODE_LENGTHS; i++)
    size += table->data[i];
  return dt_read(file, offset, size, table);
}

/* Component i gets table i. One that the tag leaves out has the table of the one before. */
static dt_status add_tables(const dt_page *page, uint16_t tag, dt_buffer *header) {
  uint64_t offset = 0;
  for (uint32_t i = 0; i < page->samples; i++) {
    uint64_t own = 0;
    DT_TRY(dt_tag_uint(page, tag, i, &own));
    offset = own ? own : offset;
    dt_bytes table;
    DT_TRY(read_table(page, tag, offset, &table));
    uint8_t id = (uint8_t)(tag == TAG_OLD_JPEG_AC_TABLES ? AC_CLASS + i : i);
    uint8_t marker = tag == TAG_OLD_JPEG_Q_TABLES ? MARKER_QUANTIZATION_TABLES : MARKER_HUFFMAN_TABLES;
    DT_TRY(start_segment(header, marker, 1 + table.size));
    DT_TRY(dt_buffer_append(header, &id, 1));
    DT_TRY(dt_buffer_append(header, table.data, table.size));
  }
  return DT_OK;
}

static dt_status add_frame(const dt_page *page, dt_buffer *header) {
  uint8_t sampling[2] = {1, 1};
  if (page->photometric == PHOTOMETRIC_YCBCR && page->samples > 1)
    DT_TRY(dt_page_subsampling(page, sampling));
  uint8_t body[6 + 3 * MOST_COMPONENTS] = {8,
                                           (uint8_t)(page->chunk_height >> 8),
                                           (uint8_t)page->chunk_height,
                                           (uint8_t)(page->chunk_width >> 8),
                                           (uint8_t)page->chunk_width,
                                           (uint8_t)page->samples};
  size_t size = 6;
  for (uint32_t i = 0; i < page->samples; i++) {
    body[size++] = (uint8_t)i;
    body[size++] = i ? 0x11 : (uint8_t)(sampling[0] << 4 | sampling[1]);
    body[size++] = (uint8_t)i;
  }
  return add_segment(header, MARKER_BASELINE_FRAME + 1, body, size); /* extended, for more than two tables */
}

static dt_status add_scan(const dt_page *page, dt_buffer *header) {
  uint8_t body[4 + 2 * MOST_COMPONENTS] = {(uint8_t)page->samples};
  size_t size = 1;
  for (uint32_t i = 0; i < page->samples; i++) {
    body[size++] = (uint8_t)i;
    body[size++] = (uint8_t)(i << 4 | i);
  }
  body[size + 1] = 63; /* the last coefficient */
  return add_segment(header, MARKER_SCAN, body, size + 3);
}

static dt_status add_restart_interval(const dt_page *page, dt_buffer *header) {
  uint64_t interval = 0;
  DT_TRY(dt_tag_uint(page, TAG_OLD_JPEG_RESTART, 0, &interval));
  uint8_t body[] = {(uint8_t)(interval >> 8), (uint8_t)interval};
  return interval ? add_segment(header, MARKER_RESTART_INTERVAL, body, sizeof body) : DT_OK;
}

/* The segments that the file has in JPEG's own form, without the start marker. */
static dt_status collect_segments(const dt_page *page, dt_buffer *segments) {
  dt_bytes parts[2] = {{0}};
  DT_TRY(read_tagged_markers(page, TAG_OLD_JPEG_STREAM, TAG_OLD_JPEG_STREAM_SIZE, &parts[0]));
  if (!dt_parse_jpeg_header(parts[0]).has_scan)
    DT_TRY(read_tagged_markers(page, page->details->offsets_tag, page->details->sizes_tag, &parts[1]));
  /* A first chunk with a frame of its own repeats the other stream or replaces it. */
  dt_jpeg_header in_chunk = dt_parse_jpeg_header(parts[1]);
  bool is_whole = in_chunk.has_frame && dt_parse_jpeg_header(parts[0]).has_frame;
  for (size_t i = is_whole; i < 2; i++) {
    size_t skip = parts[i].size >= 2 && parts[i].data[1] == MARKER_START ? 2 : 0;
    if (parts[i].size > skip)
      DT_TRY(dt_buffer_append(segments, parts[i].data + skip, parts[i].size - skip));
  }
  return DT_OK;
}

static dt_status build_header(const dt_page *page, dt_buffer *segments, dt_buffer *header) {
  DT_TRY(collect_segments(page, segments));
  dt_jpeg_header stored = dt_parse_jpeg_header((dt_bytes){segments->data, segments->size});
  static const uint8_t START[] = {0xff, MARKER_START};
  DT_TRY(dt_buffer_append(header, START, sizeof START));
  if (!stored.has_quantization)
    DT_TRY(add_tables(page, TAG_OLD_JPEG_Q_TABLES, header));
  if (!stored.has_huffman) {
    DT_TRY(add_tables(page, TAG_OLD_JPEG_DC_TABLES, header));
    DT_TRY(add_tables(page, TAG_OLD_JPEG_AC_TABLES, header));
  }
  if (!stored.restart_interval)
    DT_TRY(add_restart_interval(page, header));
  if (!stored.has_frame)
    DT_TRY(add_frame(page, header));
  if (segments->size)
    DT_TRY(dt_buffer_append(header, segments->data, segments->size));
  return stored.has_scan ? DT_OK : add_scan(page, header);
}

dt_status dt_old_jpeg_header(const dt_page *page) {
  dt_bytes *kept = &page->details->old_jpeg_header;
  if (kept->size)
    return DT_OK;
  uint64_t process = PROCESS_BASELINE;
  DT_TRY(dt_tag_uint(page, TAG_OLD_JPEG_PROCESS, 0, &process));
  if (process > PROCESS_BASELINE || page->planar || page->samples > MOST_COMPONENTS)
    return dt_fail(DT_UNSUPPORTED, "old-style JPEG that is lossless or in separate planes is not supported");
  dt_buffer segments = {0}, header = {0};
  dt_status status = build_header(page, &segments, &header);
  if (status == DT_OK)
    status = dt_tiff_charge(page->tiff, header.size);
  if (status == DT_OK) {
    kept->data = (const uint8_t *)dt_arena_copy(&page->tiff->dataset->arena, header.data, header.size);
    kept->size = kept->data ? header.size : 0;
    status = kept->data ? DT_OK : dt_out_of_memory();
  }
  dt_buffer_free(&segments);
  dt_buffer_free(&header);
  return status;
}
