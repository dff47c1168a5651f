#include "formats/ome/pixels.h"

#include <string.h>
#include <strings.h>

#include "base/limits.h"

static uint32_t read_size(dt_dataset *dataset, const dt_xml_node *node, const char *name,
                          uint32_t otherwise) {
  uint32_t size = 0;
  if (dt_xml_uint32(dt_xml_get(node, name), &size) && size)
    return size;
  dt_warn(dataset, "The OME-XML gives no valid %s%s", name, otherwise ? "; 1 is assumed" : "");
  return otherwise;
}

static void read_type(dt_ome_pixels *pixels) {
  static const struct {
    char name[7];
    uint8_t kind, bits;
  } TYPES[] = {{"uint8", DT_UNSIGNED, 8},   {"uint16", DT_UNSIGNED, 16}, {"uint32", DT_UNSIGNED, 32},
               {"uint64", DT_UNSIGNED, 64}, {"int8", DT_SIGNED, 8},      {"int16", DT_SIGNED, 16},
               {"int32", DT_SIGNED, 32},    {"int64", DT_SIGNED, 64},    {"float", DT_FLOAT, 32},
               {"double", DT_FLOAT, 64},    {"bit", DT_UNSIGNED, 1}};
  const char *type = dt_xml_get(pixels->node, "Type");
  pixels->type = type ? type : "";
  for (size_t i = 0; i < DT_COUNT(TYPES); i++)
    if (strcasecmp(pixels->type, TYPES[i].name) == 0) {
      pixels->kind = TYPES[i].kind;
      pixels->bits = TYPES[i].bits;
    }
}

static void read_order(dt_dataset *dataset, dt_ome_pixels *pixels) {
  static const char AXES[] = "zct";
  const char *text = dt_xml_get(pixels->node, "DimensionOrder");
  unsigned seen = 0, count = 0;
  for (; text && *text && count < DT_OME_AXES; text++) {
    const char *axis = strchr(AXES, *text | 0x20);
    if (axis) {
      pixels->order[count++] = (uint8_t)(axis - AXES);
      seen |= 1U << (axis - AXES);
    }
  }
  if (seen == (1U << DT_OME_AXES) - 1)
    return;
  dt_warn(dataset, "The OME-XML gives no valid DimensionOrder; XYZCT is assumed");
  for (unsigned axis = 0; axis < DT_OME_AXES; axis++)
    pixels->order[axis] = (uint8_t)axis;
}

/* Usually every plane has as many samples as the first, but Channel elements that add up say otherwise. */
static uint32_t claimed_planes_along_c(const dt_ome_pixels *pixels) {
  uint64_t sum = 0;
  uint32_t elements = 0;
  DT_XML_EACH(channel, pixels->node, "Channel") {
    uint32_t samples = 1;
    dt_xml_uint32(dt_xml_get(channel, "SamplesPerPixel"), &samples);
    sum += DT_MAX(samples, 1);
    elements++;
  }
  if (sum == pixels->size_c)
    return elements;
  return pixels->samples && pixels->size_c % pixels->samples == 0 ? pixels->size_c / pixels->samples
                                                                  : pixels->size_c;
}

dt_ome_pixels dt_ome_read_pixels(const dt_ome *ome, uint32_t index) {
  dt_dataset *dataset = ome->dataset;
  const dt_xml_node *node = dt_xml_child(dt_ome_image_node(ome, index), "Pixels");
  dt_ome_pixels pixels = {.node = node};
  pixels.width = read_size(dataset, node, "SizeX", 0);
  pixels.height = read_size(dataset, node, "SizeY", 0);
  pixels.planes[DT_OME_Z] = read_size(dataset, node, "SizeZ", 1);
  pixels.planes[DT_OME_T] = read_size(dataset, node, "SizeT", 1);
  pixels.size_c = read_size(dataset, node, "SizeC", 1);
  dt_xml_uint32(dt_xml_get(dt_xml_child(node, "Channel"), "SamplesPerPixel"), &pixels.samples);
  pixels.planes[DT_OME_C] = claimed_planes_along_c(&pixels);
  read_type(&pixels);
  read_order(dataset, &pixels);
  return pixels;
}

dt_status dt_ome_count_planes(const dt_ome_pixels *pixels, uint32_t *count) {
  const uint32_t *planes = pixels->planes;
  uint64_t product = dt_mul(dt_mul(planes[DT_OME_Z], planes[DT_OME_C]), planes[DT_OME_T]);
  if (product > DT_MAX_PLANES)
    return dt_fail(DT_LIMIT, "the image has %u x %u x %u planes; the limit is %u", planes[DT_OME_Z],
                   planes[DT_OME_C], planes[DT_OME_T], DT_MAX_PLANES);
  *count = (uint32_t)product;
  return DT_OK;
}

uint32_t dt_ome_plane_index(const dt_ome_pixels *pixels, const uint32_t position[DT_OME_AXES]) {
  uint32_t index = 0;
  for (int i = DT_OME_AXES - 1; i >= 0; i--)
    index = index * pixels->planes[pixels->order[i]] + position[pixels->order[i]];
  return index;
}

/* Any but the names that writers give the parts of a colour picture. */
static bool is_name_of_dye(const char *name) {
  static const char *const STARTS[] = {"red", "green", "blue", "alpha", "ch"};
  for (size_t i = 0; i < DT_COUNT(STARTS); i++)
    if (strncasecmp(name, STARTS[i], strlen(STARTS[i])) == 0)
      return false;
  return name[0] && name[1 + strspn(name + 1, "0123456789 :_-")];
}

bool dt_ome_names_dyes(const dt_ome_pixels *pixels, const dt_page *page) {
  static const uint32_t PRIMARIES[] = {0xff0000, 0x00ff00, 0x0000ff};
  if (page->photometric != PHOTOMETRIC_RGB || page->samples < 3 || pixels->samples > 1 ||
      dt_xml_child_count(pixels->node, "Channel") != dt_mul(pixels->planes[DT_OME_C], page->samples))
    return false;
  /* Writers repeat one name or colour for all the parts of a picture, too. */
  const char *first_name = "";
  uint32_t index = 0, first_color = 0;
  bool names_differ = false, colors_differ = false, has_dye = false, has_other_color = false;
  DT_XML_EACH(channel, pixels->node, "Channel") {
    const char *name = dt_xml_get(channel, "Name");
    name = name ? name : "";
    uint32_t rgba = 0, sample = index++ % page->samples;
    (void)dt_ome_color(dt_xml_get(channel, "Color"), &rgba);
    if (!sample) {
      first_name = name;
      first_color = rgba;
    }
    names_differ |= strcmp(name, first_name) != 0;
    colors_differ |= rgba != first_color;
    has_dye |= is_name_of_dye(name);
    has_other_color |=
        rgba >> 8 && rgba >> 8 != (sample < DT_COUNT(PRIMARIES) ? PRIMARIES[sample] : 0xffffff);
  }
  return (names_differ && has_dye) || (colors_differ && has_other_color);
}

dt_status dt_ome_claimed_form(const dt_ome_pixels *pixels, uint32_t samples, dt_ome_plane_form *form,
                              dt_level *level) {
  if (!pixels->width || !pixels->height)
    return dt_fail(DT_CORRUPT, "the OME-XML gives the image no valid SizeX and SizeY");
  if (!pixels->bits)
    return dt_fail(DT_UNSUPPORTED, "the pixel type \"%.40s\" is not supported", pixels->type);
  bool is_picture = samples == 3 || samples == 4;
  form->channels = is_picture ? 1 : samples;
  form->samples = is_picture ? samples : 1;
  *level = (dt_level){.width = pixels->width,
                      .height = pixels->height,
                      .chunk_width = pixels->width,
                      .chunk_height = pixels->height};
  return dt_widened_dtype((dt_sample_kind)pixels->kind, pixels->bits, &form->dtype);
}

dt_status dt_ome_finish_image(const dt_ome *ome, uint32_t index, const dt_ome_pixels *pixels,
                              dt_ome_plane_form form, const dt_level *levels, uint32_t level_count,
                              dt_image *image) {
  dt_arena *arena = &ome->dataset->arena;
  uint64_t channel_count = (uint64_t)pixels->planes[DT_OME_C] * form.channels;
  if (channel_count > DT_MAX_CHANNELS)
    return dt_fail(DT_LIMIT, "the image has more than the limit of %u channels", DT_MAX_CHANNELS);
  image->dtype = form.dtype;
  image->samples = form.samples;
  image->size_t_axis = pixels->planes[DT_OME_T];
  image->channel_count = (uint32_t)channel_count;
  image->level_count = level_count;
  image->channels = dt_arena_alloc(arena, channel_count, sizeof *image->channels);
  image->levels = dt_arena_alloc(arena, level_count, sizeof *image->levels);
  if (!image->channels || !image->levels)
    return dt_out_of_memory();
  for (uint32_t i = 0; i < level_count; i++) {
    image->levels[i] = levels[i];
    image->levels[i].size_z = pixels->planes[DT_OME_Z];
  }
  return dt_ome_describe_image(ome, index, image);
}

dt_status dt_ome_unmapped_plane(const dt_ome_pixels *pixels) {
  if (pixels->node && pixels->node->text)
    return DT_OK;
  return dt_fail(DT_CORRUPT, "the OME-XML is damaged or cut short before it gives this plane");
}

void dt_ome_warn_of_unmapped(dt_dataset *dataset, uint32_t mapped, uint32_t count) {
  if (mapped < count)
    dt_warn(dataset, "The OME-XML gives pixels for only %u of an image's %u planes; the rest read as 0",
            mapped, count);
}
