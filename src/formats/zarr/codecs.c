/* Turns an array's filters, compressor or codecs into shards and decoding steps.
 * The chain is followed as the writer did, and reversed at the end. */
#include "formats/zarr/array.h"

#include <string.h>

/* What a picture's tables, profile and other metadata may take. */
#define PICTURE_HEADER_BYTES DT_MIB

typedef struct chain {
  dt_zarr_array *array;
  uint64_t bytes;      /* the most that the steps so far can have written */
  uint8_t *big_endian; /* where the byte order of the elements so far is recorded */
} chain;

static dt_zarr_block *innermost(const chain *chain) {
  return &chain->array->blocks[chain->array->shard_depth];
}

static dt_status measure_chunk(chain *chain) {
  chain->bytes = chain->array->chunk.bits / 8;
  for (uint32_t axis = 0; axis < chain->array->rank; axis++)
    chain->bytes = dt_mul(chain->bytes, innermost(chain)->shape[axis]);
  if (chain->bytes > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT,
                   "a chunk would decode to more than the limit of %llu MiB; save it with smaller chunks",
                   DT_MAX_CHUNK_BYTES / DT_MIB);
  return DT_OK;
}

static dt_status add_step(chain *chain, dt_codec codec, dt_step **step) {
  DT_TRY(dt_chunk_add_step(&chain->array->chunk, codec, step));
  (*step)->output_bytes = (uint32_t)DT_MIN(chain->bytes, DT_MAX_CHUNK_BYTES);
  return DT_OK;
}

dt_status dt_zarr_refuse_codec(const char *name, const char *detail) {
  return dt_fail(DT_UNSUPPORTED, "the codec \"%s\"%s is not supported", name, detail);
}

static dt_status add_delta(chain *chain, const cJSON *settings) {
  const cJSON *decoded_name = dt_json_get(settings, "dtype"), *stored_name = dt_json_get(settings, "astype");
  const dt_chunk *chunk = &chain->array->chunk;
  dt_zarr_type decoded = {chunk->kind, chunk->bits / 8, chunk->big_endian};
  if (decoded_name)
    DT_TRY(dt_zarr_parse_type(decoded_name, &decoded));
  dt_zarr_type stored = decoded;
  if (stored_name)
    DT_TRY(dt_zarr_parse_type(stored_name, &stored));
  dt_step *step;
  DT_TRY(add_step(chain, DT_CODEC_DELTA, &step));
  step->delta.stored_kind = stored.kind;
  step->delta.stored_bytes = stored.bytes;
  step->delta.stored_big_endian = stored.big_endian;
  step->delta.decoded_kind = decoded.kind;
  step->delta.decoded_bytes = decoded.bytes;
  step->delta.decoded_big_endian = decoded.big_endian;
  chain->bytes = dt_ceil_div(chain->bytes * stored.bytes, DT_MAX(decoded.bytes, 1U));
  chain->big_endian = &step->delta.stored_big_endian;
  return DT_OK;
}

static dt_status add_shuffle(chain *chain, const cJSON *settings) {
  uint32_t element_bytes = 4;
  const cJSON *size = dt_json_get(settings, "elementsize");
  if (size && !dt_json_index(size, UINT16_MAX, &element_bytes))
    return dt_fail(DT_CORRUPT, "the shuffle filter's elementsize is invalid");
  if (element_bytes < 2)
    return DT_OK;
  dt_step *step;
  DT_TRY(add_step(chain, DT_CODEC_UNSHUFFLE, &step));
  step->element_bytes = element_bytes;
  return DT_OK;
}

static dt_status check_variant(dt_codec codec, const char *name, const cJSON *settings) {
  enum { LZMA_FORMAT_XZ = 1 };
  uint32_t format = LZMA_FORMAT_XZ;
  (void)dt_json_index(dt_json_get(settings, "format"), UINT32_MAX, &format);
  if (codec == DT_CODEC_XZ && format != LZMA_FORMAT_XZ)
    return dt_zarr_refuse_codec(name, " outside the xz format");
  if (codec == DT_CODEC_BLOSC && dt_json_is(settings, "cname", "snappy"))
    return dt_zarr_refuse_codec(name, " with snappy");
  if (codec == DT_CODEC_CRC32C && dt_json_is(settings, "location", "start"))
    return dt_zarr_refuse_codec(name, " before the data");
  return DT_OK;
}

/* A codec that both versions have: version 3 puts "numcodecs." before the names that it borrows. */
static dt_status add_filter(chain *chain, const char *full_name, const cJSON *settings) {
  static const struct {
    char name[7];
    uint8_t codec;
  } CODECS[] = {{"blosc", DT_CODEC_BLOSC}, {"zstd", DT_CODEC_ZSTD},    {"gzip", DT_CODEC_GZIP},
                {"zlib", DT_CODEC_ZLIB},   {"lz4", DT_CODEC_LZ4},      {"bz2", DT_CODEC_BZIP2},
                {"lzma", DT_CODEC_XZ},     {"crc32c", DT_CODEC_CRC32C}};
  const char *name = full_name + (strncmp(full_name, "numcodecs.", 10) == 0 ? 10 : 0);
  if (strcmp(name, "bitround") == 0) /* all its work is done in writing */
    return DT_OK;
  if (strcmp(name, "delta") == 0)
    return add_delta(chain, settings);
  if (strcmp(name, "shuffle") == 0)
    return add_shuffle(chain, settings);
  dt_codec picture;
  if (dt_zarr_find_picture_codec(name, &picture)) {
    chain->bytes = 2 * chain->bytes + PICTURE_HEADER_BYTES;
    return dt_zarr_add_picture(chain->array, picture, full_name, settings);
  }
  for (size_t i = 0; i < DT_COUNT(CODECS); i++) {
    if (strcmp(name, CODECS[i].name) != 0)
      continue;
    dt_codec codec = (dt_codec)CODECS[i].codec;
    dt_step *step;
    DT_TRY(check_variant(codec, full_name, settings));
    DT_TRY(add_step(chain, codec, &step));
    /* Data that does not compress grows a little. */
    chain->bytes += codec == DT_CODEC_CRC32C ? DT_ZARR_CRC_BYTES : chain->bytes / 8 + 1024;
    return DT_OK;
  }
  return dt_zarr_refuse_codec(full_name, "");
}

/* `order` is "C", "F" or a permutation. */
static dt_status transpose(chain *chain, const cJSON *order) {
  uint32_t rank = chain->array->rank, seen = 0;
  const char *letter = cJSON_IsString(order) ? order->valuestring : "";
  const cJSON *listed = dt_json_length(order) == rank ? dt_json_first(order) : NULL;
  uint8_t before[DT_MAX_RANK];
  memcpy(before, innermost(chain)->order, sizeof before);
  for (uint32_t i = 0; i < rank; i++) {
    uint32_t from = strcmp(letter, "C") == 0 ? i : strcmp(letter, "F") == 0 ? rank - 1 - i : rank;
    if (listed) {
      (void)dt_json_index(listed, rank, &from);
      listed = listed->next;
    }
    if (from == rank || seen >> from & 1)
      return dt_fail(DT_CORRUPT, "order is not \"C\", \"F\" or a permutation of the axes");
    seen |= 1U << from;
    innermost(chain)->order[i] = before[from];
  }
  return DT_OK;
}

static dt_status add_version_2_codecs(chain *chain) {
  const cJSON *document = chain->array->document;
  const cJSON *order = dt_json_get(document, "order"), *filters = dt_json_get(document, "filters");
  const cJSON *compressor = dt_json_get(document, "compressor");
  if (order)
    DT_TRY(transpose(chain, order));
  if (filters && !cJSON_IsArray(filters))
    return dt_fail(DT_CORRUPT, "filters is not a list");
  DT_TRY(measure_chunk(chain));
  DT_JSON_EACH(filter, filters) {
    DT_TRY(add_filter(chain, dt_json_text(filter, "id", ""), filter));
  }
  return compressor ? add_filter(chain, dt_json_text(compressor, "id", ""), compressor) : DT_OK;
}

static bool is_bytes_codec(const char *name) {
  return strcmp(name, "bytes") == 0 || strcmp(name, "endian") == 0; /* the second is from drafts */
}

static dt_status parse_endian(const cJSON *codec, bool *is_big_endian) {
  const char *endian = dt_json_text(dt_json_get(codec, "configuration"), "endian", "little");
  *is_big_endian = strcmp(endian, "big") == 0;
  if (!*is_big_endian && strcmp(endian, "little") != 0)
    return dt_fail(DT_CORRUPT, "endian is \"%s\", not \"little\" or \"big\"", endian);
  return DT_OK;
}

static dt_status parse_index_layout(const cJSON *settings, uint64_t entry_count, dt_zarr_block *shard) {
  const cJSON *codec = dt_json_first(dt_json_get(settings, "index_codecs"));
  if (!codec)
    return dt_fail(DT_CORRUPT, "sharding_indexed has no index_codecs");
  if (is_bytes_codec(dt_zarr_extension_name(codec))) {
    DT_TRY(parse_endian(codec, &shard->index_is_big_endian));
    codec = codec->next;
    shard->index_has_crc = strcmp(dt_zarr_extension_name(codec), "crc32c") == 0;
    if (codec && shard->index_has_crc)
      codec = codec->next;
  }
  if (codec)
    return dt_zarr_refuse_codec(dt_zarr_extension_name(codec), " for a shard's index");

  const char *location = dt_json_text(settings, "index_location", "end");
  shard->index_at_start = strcmp(location, "start") == 0;
  if (!shard->index_at_start && strcmp(location, "end") != 0)
    return dt_fail(DT_CORRUPT, "index_location is \"%s\", not \"start\" or \"end\"", location);
  if (entry_count > DT_MAX_SHARD_CHUNKS)
    return dt_fail(DT_LIMIT, "a shard holds more than the limit of %u chunks", DT_MAX_SHARD_CHUNKS);
  shard->index_bytes =
      (uint32_t)entry_count * DT_ZARR_INDEX_ENTRY_BYTES + (shard->index_has_crc ? DT_ZARR_CRC_BYTES : 0);
  return DT_OK;
}

/* Makes the innermost block a shard. Its inner shape is given along the axes as transposed so far. */
static dt_status add_shard(chain *chain, const cJSON *settings) {
  dt_zarr_array *array = chain->array;
  if (array->shard_depth == DT_ZARR_MAX_SHARD_DEPTH)
    return dt_zarr_refuse_codec("sharding_indexed", " nested more than three deep");
  dt_zarr_shape listed;
  DT_TRY(dt_zarr_parse_shape(dt_json_get(settings, "chunk_shape"), "a shard's chunk_shape", array->rank,
                             listed));
  dt_zarr_block *shard = innermost(chain), *inner = shard + 1;
  *inner = *shard;
  uint64_t entry_count = 1;
  for (uint32_t i = 0; i < array->rank; i++) {
    uint8_t axis = shard->order[i];
    if (shard->shape[axis] % listed[i])
      return dt_fail(DT_CORRUPT, "a shard's chunk_shape does not divide the shard");
    inner->shape[axis] = listed[i];
    entry_count = dt_mul(entry_count, shard->shape[axis] / listed[i]);
  }
  array->shard_depth++;
  return parse_index_layout(settings, entry_count, shard);
}

/* Follows the codecs that only arrange the elements, down through shards, and stops at the first other one.
 */
static dt_status arrange(chain *chain, const cJSON **codec) {
  while (*codec) {
    const char *name = dt_zarr_extension_name(*codec);
    const cJSON *settings = dt_json_get(*codec, "configuration");
    if (strcmp(name, "transpose") == 0) {
      DT_TRY(transpose(chain, dt_json_get(settings, "order")));
      *codec = (*codec)->next;
    } else if (strcmp(name, "sharding_indexed") == 0) {
      if ((*codec)->next)
        return dt_zarr_refuse_codec(dt_zarr_extension_name((*codec)->next), " around a whole shard");
      DT_TRY(add_shard(chain, settings));
      *codec = dt_json_first(dt_json_get(settings, "codecs"));
    } else {
      break;
    }
  }
  return DT_OK;
}

static dt_status add_version_3_codecs(chain *chain) {
  const cJSON *codec = dt_json_first(dt_json_get(chain->array->document, "codecs"));
  DT_TRY(arrange(chain, &codec));
  DT_TRY(measure_chunk(chain));
  bool has_bytes = false;
  for (; codec; codec = codec->next) {
    const char *name = dt_zarr_extension_name(codec);
    if (strcmp(name, "transpose") == 0 || strcmp(name, "sharding_indexed") == 0)
      return dt_zarr_refuse_codec(name, " after a filter");
    if (has_bytes || !is_bytes_codec(name)) {
      DT_TRY(add_filter(chain, name, dt_json_get(codec, "configuration")));
      has_bytes |= chain->array->chunk.picture.width > 0;
      continue;
    }
    bool is_big_endian;
    DT_TRY(parse_endian(codec, &is_big_endian));
    *chain->big_endian = is_big_endian;
    has_bytes = true;
  }
  return has_bytes ? DT_OK : dt_fail(DT_CORRUPT, "codecs lacks \"bytes\"");
}

dt_status dt_zarr_parse_codecs(dt_zarr_array *array, unsigned version) {
  dt_chunk *chunk = &array->chunk;
  chain chain = {.array = array, .big_endian = &chunk->big_endian};
  for (uint32_t axis = 0; axis < array->rank; axis++)
    array->blocks[0].order[axis] = (uint8_t)axis;
  DT_TRY(version == 3 ? add_version_3_codecs(&chain) : add_version_2_codecs(&chain));
  array->max_stored_bytes = chain.bytes;
  for (uint32_t i = 0; i < chunk->step_count / 2; i++) {
    dt_step *mirror = &chunk->steps[chunk->step_count - 1 - i], step = *mirror;
    *mirror = chunk->steps[i];
    chunk->steps[i] = step;
  }
  return DT_OK;
}
