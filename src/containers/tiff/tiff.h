/* The TIFF layer: directories, tags and the chunks of a page. ZIF, OME-TIFF and the slide formats are
 * interpretations of it. All that it returns belongs to the dataset, and asking twice gives the same object.
 */
#ifndef DT_CONTAINERS_TIFF_H
#define DT_CONTAINERS_TIFF_H

#include <cJSON.h>

#include "containers/tiff/numbers.h"
#include "model/dataset.h"
#include "model/plan.h"
#include "render/display.h"

typedef struct dt_tiff dt_tiff;

/* One IFD, with TIFF's defaults filled in. A page whose pixels cannot be read still parses. */
typedef struct dt_page {
  dt_tiff *tiff;
  uint64_t offset;
  uint32_t width, height, depth;
  uint32_t chunk_width, chunk_height; /* of a tile or strip */
  bool tiled, planar;
  uint32_t samples, bits, sample_format, photometric, compression, subfile_type;
  uint32_t sub_page_count;
  struct dt_page_details *details; /* the layer's own */
} dt_page;

static inline bool dt_page_is_reduced(const dt_page *page) {
  return page->subfile_type & SUBFILE_REDUCED;
}

static inline bool dt_page_is_mask(const dt_page *page) {
  return (page->subfile_type & SUBFILE_MASK) || page->photometric == PHOTOMETRIC_MASK;
}

typedef struct dt_tiff_header {
  bool big_endian, big_tiff;
} dt_tiff_header;

/* No file is longer, and sums of such offsets cannot wrap. */
#define DT_MAX_TIFF_OFFSET (1ULL << 52)

bool dt_tiff_has_signature(dt_bytes head);

/* Reads the header. DT_UNSUPPORTED if the file is not a TIFF. */
dt_status dt_tiff_open(dt_dataset *dataset, dt_file *file, dt_tiff **tiff);

dt_tiff_header dt_tiff_get_header(const dt_tiff *tiff);
dt_file *dt_tiff_file(const dt_tiff *tiff);
dt_dataset *dt_tiff_dataset(const dt_tiff *tiff);

/* Asks, along with whatever else this call lacks, for what a first screen will need from the directories
 * that are already at hand: the tile tables of small levels, JPEG tables, SubIFDs. */
void dt_tiff_foresee_first_screen(dt_tiff *tiff);

/* The page at `index` in the top-level chain, which is followed only as far as needed.
 * *page is NULL if the chain ends properly before it; a chain that breaks off is DT_CORRUPT. */
dt_status dt_tiff_page(dt_tiff *tiff, uint32_t index, const dt_page **page);

/* Follows the whole chain. Where it breaks off or loops, warns and counts the pages before that. */
dt_status dt_tiff_page_count(dt_tiff *tiff, uint32_t *count);

/* The same, and parses every page. */
dt_status dt_tiff_pages(dt_tiff *tiff, const dt_page *const **pages, uint32_t *count);

/* Metadata says that the chain has this many pages: evidence for jumping instead of walking. */
void dt_tiff_expect_pages(dt_tiff *tiff, uint32_t count);

dt_status dt_tiff_page_at(dt_tiff *tiff, uint64_t offset, const dt_page **page);

/* Where the page says that the next one lies; 0 if it ends the chain. */
dt_status dt_page_next_offset(const dt_page *page, uint64_t *offset);

/* Entry `index` of the page's SubIFDs tag. A miss asks for the others too. */
dt_status dt_sub_page(const dt_page *page, uint32_t index, const dt_page **sub_page);

/* Tags. Of two with the same number, the first counts. */

/* In elements and in bytes; 0 if the page lacks the tag. */
uint64_t dt_tag_count(const dt_page *page, uint16_t tag);
uint64_t dt_tag_size(const dt_page *page, uint16_t tag);

/* Where the values lie, for a tag that understates their size; 0 if it is absent, or they lie in the IFD. */
uint64_t dt_tag_offset(const dt_page *page, uint16_t tag);

/* dt_foresee for all of the tag's values. */
void dt_tag_foresee(const dt_page *page, uint16_t tag);

/* Both leave *value as it is if there is no such element. */
dt_status dt_tag_uint(const dt_page *page, uint16_t tag, uint64_t index, uint64_t *value);
dt_status dt_tag_real(const dt_page *page, uint16_t tag, uint64_t index, double *value);

/* As stored, and empty if the tag is absent. Valid until the call returns to the host. */
dt_status dt_tag_bytes(const dt_page *page, uint16_t tag, dt_bytes *bytes);

/* The same for `size` bytes from byte `start`; DT_CORRUPT if the tag has fewer. */
dt_status dt_tag_part(const dt_page *page, uint16_t tag, uint64_t start, uint64_t size, dt_bytes *bytes);

/* Up to the first NUL, as UTF-8; "" if the tag is absent. Kept until the dataset closes. */
dt_status dt_tag_text(const dt_page *page, uint16_t tag, const char **text);

/* For reading a tag that one can do without: turns DT_CORRUPT into a warning and DT_OK. */
dt_status dt_tag_forgive(const dt_page *page, dt_status status);

/* dt_tag_text, forgiven: "" if the text cannot be read. */
dt_status dt_tag_optional_text(const dt_page *page, uint16_t tag, const char **text);

/* Pixels. */

/* Such as "LZW"; "none" and "unknown" too. */
const char *dt_page_compression_name(const dt_page *page);

/* The wasm module that decodes the page, or NULL if it needs none. */
const char *dt_page_codec_module(const dt_page *page);

/* Whether its rows lie in the file as they are, so that any of them can be read by range. */
bool dt_page_is_raw(const dt_page *page);

/* Whether its chunks decode to the same bytes whatever their width and number of samples. */
bool dt_page_is_bytewise(const dt_page *page);

/* The uncompressed size of a row of so many pixels, in one plane if the page is planar. */
uint64_t dt_page_row_bytes(const dt_page *page, uint32_t pixels);

/* How the page's samples appear in the API: a colour picture is 1 channel of several samples, and anything
 * else is several channels of 1. DT_UNSUPPORTED, by name, if its compression or sample type cannot be read.
 */
dt_status dt_page_samples(const dt_page *page, dt_dtype *dtype, uint32_t *channels, uint32_t *samples);

/* For a file that has outgrown its 32-bit offsets: takes the page's pixels for the first that the offsets can
 * mean from *start on, and moves *start to them. */
dt_status dt_page_unwrap(const dt_page *page, uint64_t *start);

/* The page as a level with one z. */
dt_level dt_page_level(const dt_page *page);

/* The page's colour model, alpha, palette and ICC profile. */
dt_status dt_page_display(const dt_page *page, dt_display *display);

/* Start from {0}. */
typedef struct dt_page_view {
  uint32_t channel;          /* among those that dt_page_samples counts */
  uint32_t z;                /* within ImageDepth */
  uint32_t jpeg2000_reduce;  /* read the page at 1 / 2^n of its size, from the resolutions inside its tiles */
  bool jpeg2000_holds_ycbcr; /* the writer stores YCbCr whatever the tags say */
  uint64_t shift_bytes;      /* read pixels laid out like the page's, this much further on in the file */
} dt_page_view;

/* Adds the page's chunks that cover plan->box. DT_CORRUPT if the box is not inside the page. */
dt_status dt_page_locate(const dt_page *page, dt_page_view view, dt_plan *plan);

/* Metadata. */

typedef struct dt_tag_name {
  uint16_t tag;
  const char *name; /* NULL ends a list */
} dt_tag_name;

/* Adds those of the tags that the page has to an object: as text, a number, numbers or {base64}. */
dt_status dt_add_tags(const dt_page *page, const dt_tag_name *names, cJSON *object);

/* Adds the member "tiff" to a metadata object: the header's facts and this page's descriptive tags. */
dt_status dt_page_metadata(const dt_page *page, cJSON *object);

#endif
