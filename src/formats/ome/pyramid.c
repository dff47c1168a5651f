#include "formats/ome/pyramid.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

enum {
  JPEG2000_HEADER_BYTES = 2048,
  SMALLEST_REDUCED_TILE = 8, /* or a viewer's tile would take too many */
  /* OMERO wants a pyramid for anything larger. */
  LARGEST_FLAT_SIDE = 3192,
};

dt_status dt_ome_page_form(const dt_page *page, dt_ome_plane_form *form) {
  return dt_page_samples(page, &form->dtype, &form->channels, &form->samples);
}

dt_page dt_ome_page_as(const dt_page *page, dt_ome_plane_form form) {
  dt_page seen = *page;
  if (page->photometric == PHOTOMETRIC_RGB && form.channels > 1)
    seen.photometric = PHOTOMETRIC_MIN_IS_BLACK;
  return seen;
}

bool dt_ome_page_has_form(const dt_page *page, dt_ome_plane_form form) {
  dt_ome_plane_form own;
  dt_page seen = dt_ome_page_as(page, form);
  return dt_ome_page_form(&seen, &own) == DT_OK && own.dtype == form.dtype && own.channels == form.channels &&
         own.samples == form.samples;
}

static bool is_below(const dt_level *level, const dt_level *other) {
  return level->width <= other->width && level->height <= other->height &&
         (level->width < other->width || level->height < other->height);
}

/* Keeps the levels in order of size, which not every writer does. False if this one has no place among them.
 */
static bool insert_level(dt_ome_pyramid *pyramid, dt_level level) {
  uint32_t at = 0;
  while (at < pyramid->count && is_below(&level, &pyramid->levels[at]))
    at++;
  if (!at || pyramid->count == DT_MAX_LEVELS ||
      (at < pyramid->count && !is_below(&pyramid->levels[at], &level)))
    return false;
  for (uint32_t i = pyramid->count++; i > at; i--)
    pyramid->levels[i] = pyramid->levels[i - 1];
  pyramid->levels[at] = level;
  return true;
}

static dt_status find_in_sub_ifds(dt_dataset *dataset, const dt_page *page, dt_ome_plane_form form,
                                  dt_ome_pyramid *pyramid) {
  for (uint32_t i = 0; i < DT_MIN(page->sub_page_count, DT_MAX_LEVELS); i++) {
    const dt_page *sub_page;
    dt_status status = dt_sub_page(page, i, &sub_page);
    if (status == DT_CORRUPT)
      dt_warn(dataset, "SubIFD %u is left out of the pyramid: %s", i, dt_last_error());
    else if (status != DT_OK)
      return status;
    else if (!dt_page_is_mask(sub_page) &&
             (!dt_ome_page_has_form(sub_page, form) || !insert_level(pyramid, dt_page_level(sub_page))))
      dt_warn(dataset,
              "SubIFD %u is left out of the pyramid: it is no smaller copy of its plane that can be read", i);
  }
  return DT_OK;
}

/* Labels and macros follow the levels, and have shapes of their own. */
static bool has_same_shape(const dt_page *page, const dt_page *reduced) {
  double cross = (double)reduced->width * page->height - (double)reduced->height * page->width;
  return fabs(cross) < 2.0 * ((double)page->width + page->height);
}

static dt_status find_in_chain(const dt_page *page, dt_ome_plane_form form, dt_ome_pyramid_hints hints,
                               dt_ome_pyramid *pyramid) {
  for (uint64_t ifd = (uint64_t)hints.ifd + hints.chain_step; ifd < DT_MAX_IFDS; ifd += hints.chain_step) {
    const dt_page *next;
    dt_status status = dt_tiff_page(page->tiff, (uint32_t)ifd, &next);
    if (status != DT_OK)
      return dt_tag_forgive(page, status);
    bool may_be_level =
        next && (hints.writer == DT_OME_LEGACY_PYRAMID || next->subfile_type == SUBFILE_REDUCED);
    if (!may_be_level || !dt_ome_page_has_form(next, form) || !has_same_shape(page, next))
      break;
    dt_level level = dt_page_level(next);
    if (!is_below(&level, &pyramid->levels[pyramid->count - 1]) || !insert_level(pyramid, level))
      break;
  }
  return DT_OK;
}

/* How often the first tile's codestream can be halved, from its coding style marker. */
static dt_status count_decompositions(const dt_page *page, uint32_t *count) {
  enum { MARKER_CODING_STYLE = 0xff52, DECOMPOSITIONS_AT = 9 };
  uint64_t offset = 0, size = 0;
  dt_bytes tile;
  dt_status offset_status = dt_tag_uint(page, TAG_TILE_OFFSETS, 0, &offset);
  DT_TRY(dt_tag_uint(page, TAG_TILE_SIZES, 0, &size));
  DT_TRY(offset_status);
  DT_TRY(dt_read_some(dt_tiff_file(page->tiff), offset, DT_MIN(size, JPEG2000_HEADER_BYTES), &tile));
  const uint8_t *start = dt_find(tile, "\xff\x4f\xff\x51");
  if (!start)
    return DT_OK;
  for (size_t at = (size_t)(start - tile.data) + 2; at + DECOMPOSITIONS_AT < tile.size;
       at += 2 + (size_t)dt_load_uint(tile.data + at + 2, 2, true))
    if (dt_load_uint(tile.data + at, 2, true) == MARKER_CODING_STYLE) {
      *count = tile.data[at + DECOMPOSITIONS_AT];
      break;
    }
  return DT_OK;
}

static dt_status find_in_tiles(const dt_page *page, dt_ome_pyramid *pyramid) {
  uint32_t decompositions = 0;
  DT_TRY(dt_tag_forgive(page, count_decompositions(page, &decompositions)));
  dt_level level = pyramid->levels[0];
  level.made_for_viewing = false;
  /* Tiles of an odd size would not meet once halved. */
  for (uint32_t i = 0; i < decompositions && level.chunk_width % 2 == 0 && level.chunk_height % 2 == 0; i++) {
    level.width -= level.width / 2;
    level.height -= level.height / 2;
    level.chunk_width /= 2;
    level.chunk_height /= 2;
    if (DT_MIN(level.chunk_width, level.chunk_height) < SMALLEST_REDUCED_TILE ||
        !insert_level(pyramid, level))
      break;
  }
  return DT_OK;
}

static bool has_jpeg2000_tiles(const dt_page *page) {
  return page->tiled && strcmp(dt_page_compression_name(page), "JPEG 2000") == 0;
}

dt_status dt_ome_find_pyramid(dt_dataset *dataset, const dt_page *page, dt_ome_plane_form form,
                              dt_ome_pyramid_hints hints, dt_ome_pyramid *pyramid) {
  pyramid->kind = DT_OME_SUB_IFDS;
  pyramid->count = 1;
  pyramid->levels[0] = dt_page_level(page);
  DT_TRY(find_in_sub_ifds(dataset, page, form, pyramid));
  if (pyramid->count == 1 && hints.chain_step) {
    pyramid->kind = DT_OME_CHAIN;
    DT_TRY(find_in_chain(page, form, hints, pyramid));
  }
  bool wants_levels =
      hints.writer == DT_OME_OMERO_PYRAMID || DT_MAX(page->width, page->height) > LARGEST_FLAT_SIDE;
  if (pyramid->count == 1 && wants_levels && has_jpeg2000_tiles(page)) {
    pyramid->kind = DT_OME_JPEG2000;
    DT_TRY(find_in_tiles(page, pyramid));
  }
  return DT_OK;
}

dt_status dt_ome_sub_page(const dt_page *page, const dt_level *level, const dt_page **sub_page) {
  for (uint32_t i = 0; i < DT_MIN(page->sub_page_count, DT_MAX_LEVELS); i++) {
    dt_status status = dt_sub_page(page, i, sub_page);
    if (status == DT_OK ? !dt_page_is_mask(*sub_page) && (*sub_page)->width == level->width &&
                              (*sub_page)->height == level->height
                        : status != DT_CORRUPT)
      return status;
  }
  return dt_fail(DT_CORRUPT, "it has no readable SubIFD for the level of %u x %u", level->width,
                 level->height);
}
