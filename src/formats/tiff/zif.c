#include "formats/tiff/zif.h"

#include <stdlib.h>

#include "containers/tiff/jpeg_header.h"

enum { MOST_THUMBNAIL_SIDE = 4096, TILE_MULTIPLE = 16, MOST_TILES_INSPECTED = 32, TILE_HEAD_BYTES = 16384 };

typedef enum rule {
  LITTLE_ENDIAN_ORDER,
  BIG_TIFF,
  TILED,
  TILE_SIZE,
  EIGHT_BITS,
  SAMPLE_COUNT,
  INTERLEAVED,
  PHOTOMETRIC,
  KNOWN_CODEC,
  OWN_TABLES,
  JFIF_MARKER,
  SUBSAMPLING,
  HALVING,
  THUMBNAIL_FORM,
  THUMBNAIL_SIZE,
  FIRST_BASELINE_RULE, /* Advanced lifts the rest */
  BASELINE_CODEC = FIRST_BASELINE_RULE,
  LEVELS_IN_CHAIN,
  RULE_COUNT
} rule;

static const char *const RULES[RULE_COUNT] = {
    [LITTLE_ENDIAN_ORDER] = "The byte order must be little-endian",
    [BIG_TIFF] = "The file must be a BigTIFF",
    [TILED] = "Images must be stored in tiles",
    [TILE_SIZE] = "The sides of a tile must be multiples of 16",
    [EIGHT_BITS] = "Samples must be unsigned and of 8 bits",
    [SAMPLE_COUNT] = "A pixel must have 1 or 3 samples",
    [INTERLEAVED] = "Samples must be interleaved",
    [PHOTOMETRIC] = "Images must be grey, RGB or YCbCr",
    [KNOWN_CODEC] = "Tiles must be JPEG (7), PNG (34933), JPEG XR (34934) or JPEG 2000 (34712)",
    [OWN_TABLES] = "Each JPEG tile must hold its own tables",
    [JFIF_MARKER] = "Each grey or YCbCr JPEG tile must have a JFIF marker",
    [SUBSAMPLING] = "JPEG tiles must be 4:4:4 or, in YCbCr, 4:2:0",
    [HALVING] = "Each level must be half the one before, rounded up",
    [THUMBNAIL_FORM] = "A thumbnail must be JPEG or PNG, and not tiled",
    [THUMBNAIL_SIZE] = "A thumbnail must be no larger than 4096 x 4096",
    [BASELINE_CODEC] = "Baseline only: tiles must be JPEG or PNG",
    [LEVELS_IN_CHAIN] = "Baseline only: levels must be top-level IFDs, not SubIFDs",
};

/* Bit n stands for rule n. */
typedef uint32_t rule_set;

static rule_set unless(bool is_kept, rule r) {
  return is_kept ? 0 : 1U << r;
}

static bool has_baseline_codec(const dt_page *page) {
  return page->compression == COMPRESSION_JPEG || page->compression == COMPRESSION_PNG;
}

/* The rules that tell a ZIF from any other TIFF. */
static rule_set check_identity(const dt_page *page) {
  dt_tiff_header header = dt_tiff_get_header(page->tiff);
  bool has_zif_codec = has_baseline_codec(page) || page->compression == COMPRESSION_JPEGXR ||
                       page->compression == COMPRESSION_JPEG2000;
  return unless(!header.big_endian, LITTLE_ENDIAN_ORDER) | unless(header.big_tiff, BIG_TIFF) |
         unless(page->tiled, TILED) |
         unless(page->bits == 8 && page->sample_format == SAMPLE_UNSIGNED, EIGHT_BITS) |
         unless(page->samples == 1 || page->samples == 3, SAMPLE_COUNT) | unless(!page->planar, INTERLEAVED) |
         unless(has_zif_codec, KNOWN_CODEC) |
         unless(page->compression != COMPRESSION_JPEG || !dt_tag_count(page, TAG_JPEG_TABLES), OWN_TABLES);
}

bool dt_is_zif(const dt_page *first_page) {
  return !check_identity(first_page);
}

static rule_set check_page(const dt_page *page) {
  uint32_t photometric = page->photometric;
  bool is_grey = photometric == PHOTOMETRIC_MIN_IS_BLACK || photometric == PHOTOMETRIC_MIN_IS_WHITE ||
                 (photometric == PHOTOMETRIC_PALETTE && page->compression == COMPRESSION_PNG);
  bool is_color = photometric == PHOTOMETRIC_RGB || photometric == PHOTOMETRIC_YCBCR;
  bool has_odd_tiles =
      page->tiled && (page->chunk_width % TILE_MULTIPLE || page->chunk_height % TILE_MULTIPLE);
  return check_identity(page) | unless(!has_odd_tiles, TILE_SIZE) |
         unless(page->samples < 3 ? is_grey : is_color, PHOTOMETRIC) |
         unless(has_baseline_codec(page), BASELINE_CODEC);
}

static rule_set check_thumbnail(const dt_page *page) {
  return unless(has_baseline_codec(page) && !page->tiled, THUMBNAIL_FORM) |
         unless(DT_MAX(page->width, page->height) <= MOST_THUMBNAIL_SIDE, THUMBNAIL_SIZE);
}

static dt_status check_first_tile(const dt_page *page, rule_set *broken) {
  uint64_t offset = 0, size = 0;
  dt_status status = dt_tag_uint(page, TAG_TILE_OFFSETS, 0, &offset);
  DT_TRY(dt_tag_uint(page, TAG_TILE_SIZES, 0, &size));
  DT_TRY(status);
  dt_bytes head;
  DT_TRY(dt_read_some(dt_tiff_file(page->tiff), offset, DT_MIN(size, TILE_HEAD_BYTES), &head));
  dt_jpeg_header jpeg = dt_parse_jpeg_header(head);
  if (!jpeg.has_scan)
    return DT_OK;
  bool is_full = jpeg.components == 1 || (jpeg.sampling[0] == 1 && jpeg.sampling[1] == 1);
  bool is_halved = jpeg.sampling[0] == 2 && jpeg.sampling[1] == 2 && page->photometric == PHOTOMETRIC_YCBCR;
  *broken |= unless(jpeg.has_quantization && jpeg.has_huffman, OWN_TABLES) |
             unless(jpeg.has_jfif || page->photometric == PHOTOMETRIC_RGB, JFIF_MARKER) |
             unless(is_full || is_halved, SUBSAMPLING);
  return DT_OK;
}

typedef struct inspection {
  rule_set broken;
  uint32_t tiles_read;
  bool is_pending;
} inspection;

/* `above` is NULL for a full-resolution page. A tile that cannot be read breaks no rule of ZIF's. */
static void inspect(inspection *state, const dt_page *page, const dt_page *above) {
  state->broken |= check_page(page);
  if (above)
    state->broken |=
        unless(page->width == dt_ceil_div(above->width, 2) && page->height == dt_ceil_div(above->height, 2),
               HALVING);
  if (page->compression == COMPRESSION_JPEG && page->tiled && state->tiles_read++ < MOST_TILES_INSPECTED)
    state->is_pending |= check_first_tile(page, &state->broken) == DT_PENDING;
}

static dt_status inspect_series(inspection *state, const dt_series *series) {
  const dt_page *base = dt_series_first(series);
  if (series->role != DT_ROLE_MAIN) {
    state->broken |= check_thumbnail(base);
    return DT_OK;
  }
  const dt_page *above = NULL;
  for (const dt_tier *tier = series->tiers; tier; tier = tier->smaller) {
    for (uint32_t i = 0; i < tier->page_count; i++)
      inspect(state, tier->pages[i], above);
    above = tier->pages[0];
  }
  for (uint32_t i = 0; i < series->sub_level_count; i++) {
    const dt_page *page;
    DT_TRY(dt_sub_page(base, series->sub_levels[i], &page));
    inspect(state, page, above);
    above = page;
  }
  state->broken |= unless(!series->sub_level_count, LEVELS_IN_CHAIN);
  return DT_OK;
}

static dt_status add_conformance(const dt_catalog *catalog, cJSON *zif) {
  inspection state = {0};
  for (uint32_t i = 0; i < catalog->series_count; i++)
    DT_TRY(inspect_series(&state, catalog->series[i]));
  if (state.is_pending)
    return DT_PENDING;
  const char *profile = state.broken ? "advanced" : "baseline";
  if (state.broken & ((1U << FIRST_BASELINE_RULE) - 1))
    profile = "none";
  const char *violations[RULE_COUNT];
  int count = 0;
  for (int r = 0; r < RULE_COUNT; r++) {
    if (state.broken >> r & 1)
      violations[count++] = RULES[r];
  }
  if (!cJSON_AddStringToObject(zif, "profile", profile) ||
      !cJSON_AddItemToObjectCS(zif, "violations", cJSON_CreateStringArray(violations, count)))
    return dt_out_of_memory();
  return DT_OK;
}

typedef struct registry {
  uint16_t tag;
  const char *member;
  uint8_t last_code[3]; /* of each of HOLDERS; equal to the one before if it has none */
} registry;

static const char *const HOLDERS[] = {"Objective Pathology Services", "Zoomify", "Huron Digital Pathology"};
static const registry REGISTRIES[] = {{TAG_MAKE, "make", {1, 2, 3}},
                                      {TAG_MODEL, "model", {15, 15, 31}},
                                      {TAG_SOFTWARE, "software", {15, 23, 39}}};

/* The specification gives the codes no type, so they may be numbers or digits. -1 if there is none. */
static double registered_code(const cJSON *value) {
  if (!cJSON_IsString(value))
    return cJSON_IsNumber(value) ? value->valuedouble : -1;
  char *end;
  long code = strtol(value->valuestring, &end, 10);
  return end > value->valuestring && !*end ? (double)code : -1;
}

static dt_status add_registered(const dt_page *page, const registry *entry, cJSON *zif) {
  DT_TRY(dt_add_tags(page, (const dt_tag_name[]){{entry->tag, entry->member}, {0, NULL}}, zif));
  double code = registered_code(cJSON_GetObjectItemCaseSensitive(zif, entry->member));
  cJSON_DeleteItemFromObjectCaseSensitive(zif, entry->member);
  if (code < 0)
    return DT_OK;
  size_t holder = 0;
  while (holder < DT_COUNT(HOLDERS) && code > entry->last_code[holder])
    holder++;
  cJSON *object = cJSON_AddObjectToObject(zif, entry->member);
  if (!cJSON_AddNumberToObject(object, "code", code) ||
      (code >= 1 && holder < DT_COUNT(HOLDERS) && !cJSON_AddStringToObject(object, "name", HOLDERS[holder])))
    return dt_out_of_memory();
  return DT_OK;
}

dt_status dt_zif_metadata(const dt_catalog *catalog, cJSON *object) {
  static const dt_tag_name PRIVATE_TAGS[] = {{51159, "metadata"}, {51160, "annotations"}, {0, NULL}};
  cJSON *zif = cJSON_AddObjectToObject(object, "zif");
  DT_TRY(add_conformance(catalog, zif));
  for (size_t i = 0; i < DT_COUNT(REGISTRIES); i++)
    DT_TRY(add_registered(catalog->first_page, &REGISTRIES[i], zif));
  return dt_add_tags(catalog->first_page, PRIVATE_TAGS, zif);
}
