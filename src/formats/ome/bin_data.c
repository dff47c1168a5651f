/* Pixels inside the XML: one BinData element for each plane, in DimensionOrder. */
#include <string.h>
#include <strings.h>

#include "formats/ome/pixels.h"

typedef struct bin_image {
  dt_ome_pixels pixels;
  const dt_file *file;
  const dt_xml_node **planes; /* NULL for an empty one */
  uint32_t count, filled_count;
  uint32_t samples, channels; /* of a plane */
} bin_image;

static dt_status collect_planes(dt_arena *arena, bin_image *own) {
  own->planes = (const dt_xml_node **)dt_arena_alloc(arena, own->count, sizeof(dt_xml_node *));
  if (!own->planes)
    return dt_out_of_memory();
  const dt_xml_node *node = dt_xml_child(own->pixels.node, "BinData");
  for (uint32_t i = 0; i < own->count; i++, node = dt_xml_seek(node->next, "BinData"))
    if (node->span_size || (node->text && *node->text)) {
      own->planes[i] = node;
      own->filled_count++;
    }
  return DT_OK;
}

dt_status dt_ome_open_bin_data(const dt_ome *ome, uint32_t index, dt_image *image) {
  bin_image *own = dt_arena_alloc(&ome->dataset->arena, 1, sizeof *own);
  if (!own)
    return dt_out_of_memory();
  dt_ome_pixels *pixels = &own->pixels;
  *pixels = dt_ome_read_pixels(ome, index);
  own->file = ome->file;
  uint32_t elements = dt_xml_child_count(pixels->node, "BinData"), plane_count;
  DT_TRY(dt_ome_count_planes(pixels, &plane_count));
  /* Bio-Formats gives each sample of a colour channel an element of its own. */
  bool is_whole =
      elements <= plane_count && (uint64_t)pixels->planes[DT_OME_C] * pixels->samples == pixels->size_c;
  own->samples = is_whole ? pixels->samples : 1;
  pixels->planes[DT_OME_C] = pixels->size_c / own->samples;
  DT_TRY(dt_ome_count_planes(pixels, &plane_count));

  dt_ome_plane_form form;
  dt_level level;
  DT_TRY(dt_ome_claimed_form(pixels, own->samples, &form, &level));
  own->channels = form.channels;
  own->count = DT_MIN(elements, plane_count);
  DT_TRY(collect_planes(&ome->dataset->arena, own));
  if (elements > plane_count)
    dt_warn(ome->dataset, "An image has %u BinData elements for %u planes; the rest are ignored", elements,
            plane_count);
  if (own->filled_count && pixels->node->text)
    dt_ome_warn_of_unmapped(ome->dataset, own->filled_count, plane_count);
  image->state = own;
  return dt_ome_finish_image(ome, index, pixels, form, &level, 1, image);
}

static dt_status add_steps(dt_chunk *chunk, const char *compression, uint64_t text_bytes) {
  static const struct {
    const char *name;
    dt_codec codec;
  } CODECS[] = {{"zlib", DT_CODEC_ZLIB},
                {"bzip2", DT_CODEC_BZIP2},
                {"J2K", DT_CODEC_JPEG2000},
                {"JPEG", DT_CODEC_JPEG}};
  dt_step *base64;
  DT_TRY(dt_chunk_add_step(chunk, DT_CODEC_BASE64, &base64));
  base64->output_bytes = (uint32_t)(text_bytes / 4 * 3 + 3);
  if (!compression || !*compression || strcasecmp(compression, "none") == 0)
    return DT_OK;
  for (size_t i = 0; i < DT_COUNT(CODECS); i++)
    if (strcasecmp(compression, CODECS[i].name) == 0 &&
        (CODECS[i].codec < DT_CODEC_FIRST_PICTURE || chunk->planes * chunk->samples == 1))
      return dt_chunk_add_step(chunk, CODECS[i].codec, NULL);
  return dt_fail(DT_UNSUPPORTED, "BinData with the compression \"%.40s\" is not supported", compression);
}

static dt_status describe_chunk(const bin_image *own, const dt_xml_node *node, uint64_t text_bytes,
                                dt_chunk *chunk) {
  const dt_ome_pixels *pixels = &own->pixels;
  bool interleaved = false, big_endian = false;
  dt_xml_boolean(dt_xml_get(pixels->node, "Interleaved"), &interleaved);
  const char *byte_order = dt_xml_get(node, "BigEndian");
  if (!byte_order)
    byte_order = dt_xml_get(pixels->node, "BigEndian");
  if (byte_order && !dt_xml_boolean(byte_order, &big_endian) && pixels->bits > 8)
    return dt_fail(DT_CORRUPT, "BigEndian=\"%.40s\" is neither true nor false", byte_order);
  chunk->width = chunk->keep_width = pixels->width;
  chunk->height = chunk->keep_height = pixels->height;
  chunk->planes = interleaved ? 1 : own->samples;
  chunk->samples = interleaved ? own->samples : 1;
  chunk->split_samples = interleaved && own->channels > 1;
  chunk->bits = pixels->bits;
  chunk->kind = pixels->kind;
  chunk->big_endian = big_endian;
  chunk->unpadded_rows = chunk->exact_size = true;
  return add_steps(chunk, dt_xml_get(node, "Compression"), text_bytes);
}

dt_status dt_ome_locate_bin_data(const dt_image *image, dt_plane plane, dt_plan *plan) {
  const bin_image *own = image->state;
  uint32_t index = dt_ome_plane_index(&own->pixels, (uint32_t[]){plane.z, plane.c / own->channels, plane.t});
  const dt_xml_node *node = index < own->count ? own->planes[index] : NULL;
  if (!node) {
    DT_TRY(dt_ome_unmapped_plane(&own->pixels));
    return own->filled_count
               ? DT_OK
               : dt_fail(DT_NOT_FOUND, "the OME-XML describes this image, but neither holds its "
                                       "pixels nor names a file that does");
  }
  dt_placement placement = {.plane = plane.c % own->channels};
  if (node->span_size) {
    placement.key = dt_file_key(own->file);
    placement.offset = node->span_offset;
    placement.size = node->span_size;
  } else {
    placement.extra = (dt_bytes){(const uint8_t *)node->text, strlen(node->text)};
    placement.size = placement.extra.size;
  }
  dt_chunk chunk = {0};
  DT_TRY(describe_chunk(own, node, placement.size, &chunk));
  /* A picture that is not interleaved takes one of the chunk's planes for each of its samples. */
  for (; placement.first_sample < image->samples; placement.first_sample += chunk.samples, placement.plane++)
    DT_TRY(dt_plan_add(plan, &chunk, &placement));
  return DT_OK;
}
