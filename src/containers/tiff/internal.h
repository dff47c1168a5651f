/* What the files of the TIFF layer share. Formats use tiff.h. */
#ifndef DT_CONTAINERS_TIFF_INTERNAL_H
#define DT_CONTAINERS_TIFF_INTERNAL_H

#include "base/limits.h"
#include "containers/tiff/tiff.h"

/* What to fetch at an IFD that is only passed through, and at one whose values will be read too. */
enum { DT_HOP_BYTES = 4096, DT_PAGE_BYTES = 16384 };

/* A guess at where the pages of the chain lie: from a list, or else a stride apart from the anchor on. */
typedef struct dt_guess {
  const uint64_t *list;
  uint64_t anchor_offset, stride;
  uint32_t anchor_index, count;
  bool ends_right; /* the chain's last IFD has been found where the guess puts it */
} dt_guess;

typedef struct dt_chain {
  dt_buffer offsets;  /* uint64_t: the IFDs walked so far */
  dt_map visited;     /* the same, to notice a loop */
  uint64_t next;      /* where the last of them points; 0 at the chain's end */
  const char *damage; /* why the walk ended early, or NULL */
  dt_buffer pages;    /* const dt_page *: for dt_tiff_pages */
  bool are_related;   /* those pages are all there, and know what they belong to */

  uint32_t expected_count; /* 0 if unknown */
  dt_guess guess;          /* its count is 0 while there is none */
  dt_guess refuted;        /* the last one that proved wrong */
  uint32_t refuted_count;
  bool list_is_wrong;
  dt_map jumped; /* pages by index */

  uint64_t stream_start, stream_end; /* the part of the way ahead that was last prefetched */
} dt_chain;

/* The latest distances from one IFD to the next. That of the first page is left out: it is seldom typical. */
typedef struct dt_strides {
  uint32_t count;
  uint64_t mean, spread;
} dt_strides;

struct dt_tiff {
  dt_dataset *dataset;
  dt_file *file;
  dt_tiff_header header;
  bool is_ndpi, has_wide_offsets; /* the second: NDPI's high halves are in use */
  bool is_lsm;
  const dt_page *first_page; /* once it is parsed */
  bool has_sub_masks;        /* a SubIFD that was parsed is a mask */
  dt_map pages;              /* by offset */
  uint64_t directory_bytes;
  dt_chain chain;
};

typedef struct dt_entry {
  uint16_t tag;
  uint8_t type;
  bool is_inline;
  uint64_t count;
  union {
    uint8_t value[8];
    uint64_t offset;
  };
  const char *text; /* once dt_tag_text has been asked */
} dt_entry;

/* All that the chunks of a page have in common. */
typedef struct dt_encoding {
  dt_chunk chunk;  /* a whole one */
  bool has_tables; /* JPEGTables applies */
} dt_encoding;

typedef struct dt_page_details {
  dt_entry *entries;
  uint32_t entry_count;
  uint32_t tile_depth;
  uint16_t offsets_tag, sizes_tag;
  uint64_t least_offset; /* see dt_page_unwrap */
  bool is_parsed, is_truncated, has_mixed_samples, has_other_inks;
  dt_bytes old_jpeg_header;
  const uint16_t *palette;
  const dt_page *base;              /* of a mask or a reduced page: the full resolution that it belongs to */
  const dt_page *masks, *next_mask; /* a list of those of all levels, which starts at the base */
} dt_page_details;

/* An IFD as a walk sees it. */
typedef struct dt_link {
  uint32_t entry_count;
  uint64_t next;
} dt_link;

/* Reads only the count and the pointer. DT_CORRUPT if there can be no IFD at `offset`. */
dt_status dt_read_link(dt_tiff *tiff, uint64_t offset, dt_link *link);

/* Reads the entries into the arena. */
dt_status dt_read_entries(dt_tiff *tiff, uint64_t offset, dt_page_details *details);

/* Whether the IFD at `offset` of a classic little-endian file has NDPI's tag. */
dt_status dt_has_ndpi_tag(dt_tiff *tiff, uint64_t offset, bool *found);

/* Asks for `size` bytes from an IFD, and a few before it, where some writers put its values. */
void dt_foresee_directory(dt_tiff *tiff, uint64_t offset, uint64_t size);

/* Counts memory that is kept for directories and their values against the limit. They may overlap in the
 * file, so its size is no bound. */
dt_status dt_tiff_charge(dt_tiff *tiff, uint64_t bytes);

static inline uint32_t dt_chain_walked(const dt_chain *chain) {
  return (uint32_t)DT_ITEM_COUNT(chain->offsets, uint64_t);
}

/* Looks at no more than `most`, and only as far back as they lead forwards. */
dt_strides dt_chain_strides(const dt_chain *chain, uint32_t most);

/* Tries to reach a page without walking to it. Where *jumped is set, *page is as for dt_tiff_page. */
dt_status dt_chain_jump(dt_tiff *tiff, uint32_t index, const dt_page **page, bool *jumped);

/* Widens the read of the next IFD so that it covers as many of the `hops` after it as is worth while. */
void dt_chain_read_ahead(dt_tiff *tiff, uint64_t hops);

/* The caller's list of offsets, if it is for this file and has not proved wrong. */
const uint64_t *dt_chain_listed_offsets(const dt_tiff *tiff);

/* 0 for a type that TIFF does not have. */
size_t dt_type_bytes(uint32_t type);

dt_entry *dt_find_entry(const dt_page *page, uint16_t tag);

/* Whether the samples of a pixel make one colour. */
bool dt_page_is_color(const dt_page *page);

/* YCbCrSubSampling, across and down. */
dt_status dt_page_subsampling(const dt_page *page, uint8_t factors[2]);

dt_status dt_page_encoding(const dt_page *page, dt_encoding *encoding);

/* Sets details->old_jpeg_header to the JPEG header that the page's chunks lack. */
dt_status dt_old_jpeg_header(const dt_page *page);

/* Narrows a chunk of old-style JPEG to its entropy-coded data. */
dt_status dt_old_jpeg_skip_markers(const dt_page *page, uint64_t *offset, uint64_t *size);

#endif
