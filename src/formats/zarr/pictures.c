/* The picture codecs of Python's imagecodecs. Each drops a chunk's axes of size 1, whatever they mean, and
 * takes the others for the rows, columns and samples of a picture. */
#include "formats/zarr/array.h"

#include <string.h>
#include <strings.h>

/* imagecodecs takes a last axis that is longer than this for columns, where the codec gives it a choice. */
enum { MAX_USUAL_SAMPLES = 4 };

bool dt_zarr_find_picture_codec(const char *name, dt_codec *codec) {
  static const char PREFIX[] = "imagecodecs_";
  static const struct {
    char name[7];
    uint8_t codec;
  } CODECS[] = {{"jpeg", DT_CODEC_JPEG},     {"jpeg2k", DT_CODEC_JPEG2000}, {"jpegxl", DT_CODEC_JPEGXL},
                {"jpegxr", DT_CODEC_JPEGXR}, {"png", DT_CODEC_PNG},         {"spng", DT_CODEC_PNG},
                {"webp", DT_CODEC_WEBP},     {"htj2k", DT_CODEC_JPEG2000}};
  if (strncmp(name, PREFIX, strlen(PREFIX)) != 0)
    return false;
  for (size_t i = 0; i < DT_COUNT(CODECS); i++) {
    *codec = (dt_codec)CODECS[i].codec;
    if (strcmp(name + strlen(PREFIX), CODECS[i].name) == 0)
      return true;
  }
  return false;
}

/* A setting that names a member of one of the libraries' enumerations, by its name or its number. */
static bool setting_is(const cJSON *settings, const char *key, const char *name, uint32_t number) {
  uint32_t stated;
  if (dt_json_index(dt_json_get(settings, key), UINT32_MAX, &stated))
    return stated == number;
  return strncasecmp(dt_json_text(settings, key, ""), name, strlen(name)) == 0;
}

/* JPEG 2000 gives components that were planes as the samples of a pixel, so their axis comes last. */
static void move_first_axis_last(dt_zarr_block *block, uint32_t rank) {
  uint32_t first = 0;
  while (block->shape[block->order[first]] == 1)
    first++;
  uint8_t axis = block->order[first];
  memmove(block->order + first, block->order + first + 1, rank - 1 - first);
  block->order[rank - 1] = axis;
}

/* The sizes above 1, in stored order. Gives how many there are. */
static uint32_t squeeze(const dt_zarr_block *block, uint32_t rank, dt_zarr_shape sizes) {
  uint32_t count = 0;
  for (uint32_t i = 0; i < rank; i++)
    if (block->shape[block->order[i]] > 1)
      sizes[count++] = block->shape[block->order[i]];
  return count;
}

/* The stream's own sizes are checked against these, so a chunk that was laid out otherwise is an error. */
static void shape_picture(dt_zarr_array *array, dt_codec codec, const cJSON *settings) {
  enum { JPEGXL_GREY = 1 };
  dt_zarr_block *block = &array->blocks[array->shard_depth];
  dt_zarr_shape sizes;
  uint32_t count = squeeze(block, array->rank, sizes);
  const cJSON *planar = dt_json_get(settings, "planar");
  bool has_samples = count >= 3;
  if (count == 3 && codec == DT_CODEC_JPEG2000 &&
      (planar ? cJSON_IsTrue(planar) : sizes[0] <= MAX_USUAL_SAMPLES && sizes[2] > MAX_USUAL_SAMPLES)) {
    move_first_axis_last(block, array->rank);
    squeeze(block, array->rank, sizes);
  } else if (has_samples && codec == DT_CODEC_JPEGXL) {
    uint32_t most_samples = setting_is(settings, "photometric", "gray", JPEGXL_GREY) ? 2 : MAX_USUAL_SAMPLES;
    has_samples = !cJSON_IsTrue(planar) && sizes[count - 1] <= most_samples;
  }
  dt_picture_shape *picture = &array->chunk.picture;
  picture->samples = has_samples ? sizes[--count] : 1;
  picture->width = count ? sizes[--count] : 1;
  picture->height = count ? sizes[--count] : 1;
  for (picture->planes = 1; count;)
    picture->planes *= sizes[--count];
}

static dt_status configure_jpeg(const dt_chunk *chunk, const char *name, const cJSON *settings,
                                dt_step *step) {
  enum { JPEG_RGB = 2, JPEG_CMYK = 4 };
  if (dt_json_get(settings, "tables") || dt_json_get(settings, "header"))
    return dt_zarr_refuse_codec(name, " with shared tables or a shared header");
  bool is_rgb = chunk->picture.samples == 3;
  if (chunk->picture.samples >= 3 && dt_json_get(settings, "colorspace_data") &&
      !setting_is(settings, "colorspace_data", is_rgb ? "rgb" : "cmyk", is_rgb ? JPEG_RGB : JPEG_CMYK))
    return dt_zarr_refuse_codec(name, " with this colorspace_data");
  if (is_rgb)
    step->jpeg.color =
        setting_is(settings, "colorspace_jpeg", "rgb", JPEG_RGB) ? DT_CLAIM_RGB : DT_CLAIM_YCBCR;
  if (chunk->bits > 8)
    step->codec = DT_CODEC_JPEG12;
  return DT_OK;
}

/* With order F or big-endian elements, zarr-python does not read back from every codec what it wrote, so
 * there is no telling which of two arrays a chunk stands for. */
static dt_status check_unambiguous(const dt_zarr_array *array, const char *name) {
  const dt_chunk *chunk = &array->chunk;
  dt_zarr_shape sizes;
  if (chunk->step_count)
    return dt_zarr_refuse_codec(name, " after a filter");
  if (chunk->big_endian && chunk->bits > 8)
    return dt_zarr_refuse_codec(name, " with big-endian elements");
  if (dt_json_is(array->document, "order", "F") && squeeze(array->blocks, array->rank, sizes) > 1)
    return dt_zarr_refuse_codec(name, " with order F");
  return DT_OK;
}

dt_status dt_zarr_add_picture(dt_zarr_array *array, dt_codec codec, const char *name, const cJSON *settings) {
  dt_chunk *chunk = &array->chunk;
  DT_TRY(check_unambiguous(array, name));
  shape_picture(array, codec, settings);
  if (chunk->picture.planes > 1 && codec != DT_CODEC_JPEGXL)
    return dt_zarr_refuse_codec(name, " for chunks of more than three axes");
  chunk->bits = (uint8_t)(dt_dtype_size(array->dtype) * 8); /* the codecs widen half floats */
  dt_step *step;
  DT_TRY(dt_chunk_add_step(chunk, codec, &step));
  if (codec == DT_CODEC_JPEG)
    return configure_jpeg(chunk, name, settings, step);
  if (codec == DT_CODEC_JPEG2000 && chunk->picture.samples == 3)
    step->jpeg2000.color = DT_CLAIM_RGB;
  if (codec != DT_CODEC_JPEGXL)
    return DT_OK;
  step->jpegxl.keep_orientation = cJSON_IsTrue(dt_json_get(settings, "keeporientation"));
  return dt_json_get(settings, "index") ? dt_zarr_refuse_codec(name, " with an index") : DT_OK;
}
