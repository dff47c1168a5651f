/* Which tiles or strips of a page cover a box, and where they are stored. */
#include <inttypes.h>

#include "base/limits.h"
#include "containers/tiff/absence.h"
#include "containers/tiff/internal.h"

enum {
  BAND_BYTES = 256 * 1024,      /* an uncompressed chunk is read in bands of about this size */
  MOST_UNSPLIT_BYTES = 1 << 20, /* unless it is no larger than this */
  WIDE_ROW_BYTES = 32 * 1024,   /* from here on, a narrow box reads parts of rows */
  SEGMENT_PIXELS = 2048,
  MOST_SEGMENTS = DT_MAX_REGION_CHUNKS / 4,
  MOST_MASK_PIXELS = 1 << 26, /* of a finer level's mask, for one tile */
};

/* One call of dt_page_locate. */
typedef struct request {
  const dt_page *page;
  dt_page_view view;
  dt_plan *plan;
  dt_encoding encoding;
  dt_bytes tables;
  uint32_t width, height; /* of the page, after any reduction */
  uint64_t across, down, deep;
} request;

/* A tile or strip. */
typedef struct cell {
  uint64_t index;
  dt_box area; /* cropped to the page */
  uint32_t first_sample;
  uint64_t offset, size;
} cell;

typedef dt_status cell_visitor(const request *r, cell *c);

uint64_t dt_page_row_bytes(const dt_page *page, uint32_t pixels) {
  return dt_ceil_div(dt_mul(dt_mul(pixels, page->planar ? 1 : page->samples), page->bits), 8);
}

/* A power of two, so that bands line up with a viewer's tiles. */
static uint32_t band_rows(const dt_page *page) {
  uint64_t row_bytes = dt_page_row_bytes(page, page->chunk_width);
  if (!dt_page_is_raw(page) || dt_mul(row_bytes, page->chunk_height) <= MOST_UNSPLIT_BYTES)
    return page->chunk_height;
  uint32_t rows = 1;
  while (dt_mul(row_bytes, 2ULL * rows) <= BAND_BYTES)
    rows *= 2;
  return rows;
}

dt_level dt_page_level(const dt_page *page) {
  return (dt_level){.width = page->width,
                    .height = page->height,
                    .size_z = 1,
                    .chunk_width = page->chunk_width,
                    .chunk_height = page->tiled ? page->chunk_height : band_rows(page),
                    .made_for_viewing = page->tiled};
}

static const char *chunk_noun(const dt_page *page) {
  return page->tiled ? "tile" : "strip";
}

static uint64_t unwrapped(const dt_page *page, uint64_t offset) {
  uint64_t least = page->details->least_offset;
  return offset && offset < least ? least + (uint32_t)(offset - least) : offset;
}

dt_status dt_page_unwrap(const dt_page *page, uint64_t *start) {
  uint64_t offset = 0;
  DT_TRY(dt_tag_uint(page, page->details->offsets_tag, 0, &offset));
  page->details->least_offset = *start;
  *start = page->details->least_offset = DT_MAX(unwrapped(page, offset), *start);
  return DT_OK;
}

/* For a compressed chunk without a byte count: up to the next chunk, its IFD or the end of the file. */
static dt_status estimate_size(const request *r, cell *c) {
  const dt_page *page = r->page;
  uint64_t next = 0, end = dt_file_size(page->tiff->file);
  DT_TRY(dt_tag_uint(page, page->details->offsets_tag, c->index + 1, &next));
  next = unwrapped(page, next);
  if (page->offset > c->offset)
    end = DT_MIN(end, page->offset);
  if (next > c->offset)
    end = DT_MIN(end, next);
  if (end == DT_UNKNOWN_SIZE || end <= c->offset)
    return dt_fail(DT_CORRUPT, "%s %" PRIu64 " has no byte count", chunk_noun(page), c->index);
  c->size = end - c->offset;
  return DT_OK;
}

/* Writers leave the byte counts out, and get that of a single strip wrong. */
static dt_status repair_size(const request *r, cell *c) {
  const dt_page *page = r->page;
  /* Zeiss gives the size before compression, which LZW can exceed by half. */
  if (page->tiff->is_lsm && page->compression != COMPRESSION_NONE) {
    uint64_t most =
        dt_add(dt_mul(dt_mul(dt_page_row_bytes(page, page->chunk_width), page->chunk_height), 2), 16);
    if (dt_file_size(page->tiff->file) != DT_UNKNOWN_SIZE)
      DT_TRY(estimate_size(r, c));
    c->size = DT_MIN(c->size, most);
    return DT_OK;
  }
  bool is_alone = !page->tiled && dt_tag_count(page, page->details->offsets_tag) == 1;
  bool is_missing = !dt_tag_count(page, page->details->sizes_tag) || (is_alone && !c->size);
  if (!is_alone && !is_missing)
    return DT_OK;
  if (dt_page_is_raw(page)) {
    uint64_t size = dt_mul(dt_page_row_bytes(page, page->chunk_width),
                           dt_mul(page->chunk_height, page->details->tile_depth));
    if (!is_missing && c->size < size)
      dt_warn(page->tiff->dataset, "StripByteCounts is too small for the image's size, and was ignored");
    c->size = size;
    return DT_OK;
  }
  if (is_missing || dt_add(c->offset, c->size) > dt_file_size(page->tiff->file))
    return estimate_size(r, c);
  return DT_OK;
}

/* Sets the cell's offset and size. Both tables are asked for before either is waited on. */
static dt_status read_cell(const request *r, cell *c) {
  const dt_page *page = r->page;
  const dt_page_details *details = page->details;
  uint64_t size_count = dt_tag_count(page, details->sizes_tag);
  if (c->index >= dt_tag_count(page, details->offsets_tag) || (size_count && c->index >= size_count))
    return dt_fail(DT_CORRUPT, "the TIFF directory at byte %" PRIu64 " does not say where %s %" PRIu64 " is",
                   page->offset, chunk_noun(page), c->index);
  c->offset = c->size = 0;
  dt_status status = dt_tag_uint(page, details->offsets_tag, c->index, &c->offset);
  DT_TRY(dt_tag_uint(page, details->sizes_tag, c->index, &c->size));
  DT_TRY(status);
  c->offset = unwrapped(page, c->offset);
  return c->offset ? repair_size(r, c) : DT_OK;
}

static dt_status add_chunk(const request *r, const cell *c, dt_chunk *chunk, uint32_t plane) {
  const dt_page *page = r->page;
  uint64_t offset = dt_add(c->offset, r->view.shift_bytes);
  if (dt_add(offset, c->size) > DT_MIN(dt_file_size(page->tiff->file), DT_MAX_TIFF_OFFSET))
    return dt_fail(DT_CORRUPT, "the file is truncated: it ends before %s %" PRIu64 " does", chunk_noun(page),
                   c->index);
  if (c->size > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT, "%s %" PRIu64 " is larger than the limit of %llu MiB", chunk_noun(page),
                   c->index, DT_MAX_CHUNK_BYTES / DT_MIB);
  chunk->keep_width = c->area.width;
  chunk->keep_height = c->area.height;
  if (chunk->step_count && chunk->steps[0].codec == DT_CODEC_REVERSE_BITS)
    chunk->steps[0].output_bytes = (uint32_t)c->size;
  dt_placement placement = {.key = dt_file_key(page->tiff->file),
                            .offset = offset,
                            .size = c->size,
                            .extra = r->tables,
                            .x = c->area.x,
                            .y = c->area.y,
                            .plane = chunk->split_samples ? plane * chunk->samples + r->view.channel : plane,
                            .first_sample = c->first_sample};
  return dt_plan_add(r->plan, chunk, &placement);
}

/* Adds `area`, a band of whole rows or a part of one row, of an uncompressed cell. */
static dt_status add_raw_part(const request *r, const cell *whole, dt_box area, uint32_t stored_width) {
  const dt_page *page = r->page;
  uint64_t rows_before =
      dt_add(dt_mul(r->view.z % page->details->tile_depth, page->chunk_height), area.y - whole->area.y);
  uint64_t start = dt_add(dt_mul(rows_before, dt_page_row_bytes(page, page->chunk_width)),
                          dt_page_row_bytes(page, area.x - whole->area.x));
  cell part = *whole;
  part.area = area;
  part.offset = dt_add(whole->offset, start);
  part.size = dt_mul(dt_page_row_bytes(page, stored_width), area.height);
  if (dt_add(start, part.size) > whole->size)
    return dt_fail(DT_CORRUPT, "%s %" PRIu64 " has too few bytes for its pixels", chunk_noun(page),
                   whole->index);
  dt_chunk chunk = r->encoding.chunk;
  chunk.width = stored_width;
  chunk.height = area.height;
  chunk.planes = 1;
  return add_chunk(r, &part, &chunk, 0);
}

static dt_status add_row_segments(const request *r, const cell *c, uint32_t y) {
  dt_box box = r->plan->box;
  uint32_t skipped = DT_MAX(box.x, c->area.x) - c->area.x, right = c->area.x + c->area.width;
  for (uint32_t x = c->area.x + skipped - skipped % SEGMENT_PIXELS; x < DT_MIN(right, box.x + box.width);
       x += SEGMENT_PIXELS) {
    uint32_t width = DT_MIN(right - x, SEGMENT_PIXELS);
    DT_TRY(add_raw_part(r, c, (dt_box){x, y, width, 1}, width));
  }
  return DT_OK;
}

static dt_status add_raw_cell(const request *r, const cell *c) {
  const dt_page *page = r->page;
  dt_box box = r->plan->box;
  bool in_segments = dt_page_row_bytes(page, page->chunk_width) >= WIDE_ROW_BYTES &&
                     (uint64_t)box.width + SEGMENT_PIXELS <= page->chunk_width / 2 &&
                     (box.width / SEGMENT_PIXELS + 2ULL) * box.height <= MOST_SEGMENTS &&
                     r->encoding.chunk.predictor == DT_PREDICT_NONE;
  uint32_t rows = in_segments ? 1 : band_rows(page);
  uint32_t skipped = DT_MAX(box.y, c->area.y) - c->area.y, bottom = c->area.y + c->area.height;
  for (uint64_t y = c->area.y + skipped - skipped % rows; y < DT_MIN(bottom, box.y + box.height); y += rows) {
    dt_box band = {c->area.x, (uint32_t)y, c->area.width, DT_MIN(bottom - (uint32_t)y, rows)};
    DT_TRY(in_segments ? add_row_segments(r, c, band.y) : add_raw_part(r, c, band, page->chunk_width));
  }
  return DT_OK;
}

static bool is_empty(const cell *c) {
  return !c->offset || !c->size;
}

/* GDAL leaves out the blank tiles of each plane apart, so a colour is absent only where all of them are. */
static dt_status add_empty_cell(const request *r, const cell *c) {
  DT_TRY(dt_page_no_data(r->page, r->plan));
  if (c->first_sample)
    return DT_OK;
  cell other = *c;
  for (uint32_t sample = 1; r->page->planar && sample < r->plan->samples; sample++) {
    other.index = dt_add(other.index, dt_mul(r->deep, dt_mul(r->down, r->across)));
    DT_TRY(read_cell(r, &other));
    if (!is_empty(&other))
      return DT_OK;
  }
  return dt_plan_add_hole(r->plan, c->area);
}

static dt_status add_cell(const request *r, cell *c) {
  DT_TRY(read_cell(r, c));
  if (is_empty(c))
    return add_empty_cell(r, c);
  if (dt_page_is_raw(r->page))
    return add_raw_cell(r, c);
  dt_chunk chunk = r->encoding.chunk;
  if (r->page->compression == COMPRESSION_OLD_JPEG)
    DT_TRY(dt_old_jpeg_skip_markers(r->page, &c->offset, &c->size));
  return add_chunk(r, c, &chunk, r->view.z % r->page->details->tile_depth);
}

/* Visits every cell, even after one has given DT_PENDING, so that one round trip serves them all. */
static dt_status visit_cells(const request *r, cell_visitor *visit) {
  const dt_page *page = r->page;
  const dt_chunk *chunk = &r->encoding.chunk;
  dt_box box = r->plan->box;
  bool is_planar_color = page->planar && dt_page_is_color(page);
  uint32_t left = box.x / chunk->width, columns = (box.x + box.width - 1) / chunk->width - left + 1;
  uint32_t top = box.y / chunk->height, rows = (box.y + box.height - 1) / chunk->height - top + 1;
  uint64_t count = dt_mul((uint64_t)columns * rows, is_planar_color ? page->samples : 1);
  if (count > DT_MAX_REGION_CHUNKS)
    return dt_fail(DT_LIMIT, "the region covers more than the limit of %u %ss; read it in parts",
                   DT_MAX_REGION_CHUNKS, chunk_noun(page));
  dt_status outcome = DT_OK;
  for (uint32_t i = 0; i < count; i++) {
    uint32_t column = left + i % columns, row = top + i / columns % rows;
    cell c = {.first_sample = i / columns / rows, .area = {column * chunk->width, row * chunk->height, 0, 0}};
    c.area.width = DT_MIN(chunk->width, r->width - c.area.x);
    c.area.height = DT_MIN(chunk->height, r->height - c.area.y);
    uint64_t sample_plane = page->planar ? r->view.channel + c.first_sample : 0;
    uint64_t slab = sample_plane * r->deep + r->view.z / page->details->tile_depth;
    c.index = dt_add(dt_mul(dt_add(dt_mul(slab, r->down), row), r->across), column);
    dt_status status = visit(r, &c);
    if (status != DT_PENDING)
      DT_TRY(status);
    else
      outcome = DT_PENDING;
  }
  return outcome;
}

static dt_status apply_jpeg2000_view(request *r) {
  dt_chunk *chunk = &r->encoding.chunk;
  dt_step *step = &chunk->steps[0];
  uint32_t reduce = r->view.jpeg2000_reduce;
  if (!chunk->step_count || step->codec != DT_CODEC_JPEG2000)
    return reduce ? dt_fail(DT_CORRUPT, "a page of the pyramid is not JPEG 2000, so it has no lower levels")
                  : DT_OK;
  if (r->view.jpeg2000_holds_ycbcr && chunk->samples >= 3)
    step->jpeg2000.color = DT_CLAIM_YCBCR;
  uint64_t factor = 1ULL << DT_MIN(reduce, 32);
  if ((r->across > 1 && chunk->width % factor) || (r->down > 1 && chunk->height % factor))
    return dt_fail(DT_UNSUPPORTED, "tiles of %u x %u pixels cannot be halved %u times", chunk->width,
                   chunk->height, reduce);
  step->jpeg2000.reduce = reduce;
  chunk->width = (uint32_t)dt_ceil_div(chunk->width, factor);
  chunk->height = (uint32_t)dt_ceil_div(chunk->height, factor);
  r->width = (uint32_t)dt_ceil_div(r->width, factor);
  r->height = (uint32_t)dt_ceil_div(r->height, factor);
  return DT_OK;
}

static dt_status check_view(const request *r) {
  const dt_page *page = r->page;
  dt_box box = r->plan->box;
  uint32_t channels = dt_page_is_color(page) ? 1 : page->samples;
  if ((uint64_t)box.x + box.width > r->width || (uint64_t)box.y + box.height > r->height ||
      r->view.z >= page->depth || r->view.channel >= channels || page->samples / channels != r->plan->samples)
    return dt_fail(DT_CORRUPT,
                   "the TIFF page at byte %" PRIu64
                   ", with %u x %u pixels of %u sample(s), does not match its image",
                   page->offset, page->width, page->height, page->samples);
  return DT_OK;
}

static dt_status locate_samples(request *r) {
  const dt_page *page = r->page;
  DT_TRY(dt_page_encoding(page, &r->encoding));
  r->across = dt_ceil_div(page->width, page->chunk_width);
  r->down = dt_ceil_div(page->height, page->chunk_height);
  r->deep = dt_ceil_div(page->depth, page->details->tile_depth);
  DT_TRY(apply_jpeg2000_view(r));
  DT_TRY(check_view(r));
  r->tables = page->details->old_jpeg_header;
  dt_status tables_status = r->encoding.has_tables ? dt_tag_bytes(page, TAG_JPEG_TABLES, &r->tables) : DT_OK;
  DT_TRY(visit_cells(r, read_cell));
  DT_TRY(tables_status);
  return visit_cells(r, add_cell);
}

static dt_status locate_mask(const request *shown, const dt_page *mask) {
  const dt_page *page = shown->page;
  double tiles = (double)shown->across * (double)shown->down;
  if (mask->width > page->width && (double)mask->width * mask->height / tiles > MOST_MASK_PIXELS)
    return dt_fail(DT_UNSUPPORTED, "the level has none of its own, and the nearest is far larger");
  DT_TRY(dt_plan_add_mask(shown->plan, (uint32_t[]){mask->width, mask->height, shown->width, shown->height}));
  dt_page_view view = {.channel = mask->samples == page->samples ? shown->view.channel : 0,
                       .z = mask->depth == page->depth ? shown->view.z : 0};
  request r = {
      .page = mask, .view = view, .plan = shown->plan->mask, .width = mask->width, .height = mask->height};
  return locate_samples(&r);
}

/* A mask decides alone: under it, a tile that was left out or a pixel of the no-data value may be there. */
static dt_status locate_absence(const request *r) {
  const dt_page *page = r->page, *mask;
  DT_TRY(dt_page_mask(page, &mask));
  if (mask && !r->view.shift_bytes) {
    dt_status status = locate_mask(r, mask);
    if (status != DT_CORRUPT && status != DT_UNSUPPORTED)
      return status;
    dt_warn(page->tiff->dataset, "A mask is not applied to the level of %u x %u pixels: %s", r->width,
            r->height, dt_last_error());
    dt_plan_drop_mask(r->plan);
  }
  return dt_page_shown_no_data(page, r->plan);
}

dt_status dt_page_locate(const dt_page *page, dt_page_view view, dt_plan *plan) {
  request r = {.page = page, .view = view, .plan = plan, .width = page->width, .height = page->height};
  dt_status status = locate_samples(&r);
  /* The mask's tables are asked for in the same round trip. */
  if (plan->is_shown && (status == DT_OK || (status == DT_PENDING && r.across)))
    DT_TRY(locate_absence(&r));
  return status;
}
