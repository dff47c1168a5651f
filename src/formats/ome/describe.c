/* What an Image element says about the meaning of its pixels. */
#include <math.h>

#include "formats/ome/document.h"

/* Schemas 2010-06 and 2011-06 gave this as the default by mistake, and files have carried it on since. */
#define MISTAKEN_DEFAULT_COLOR 0x80000000U

bool dt_ome_color(const char *text, uint32_t *rgba) {
  double number;
  if (!dt_xml_number(text, &number) || number < INT32_MIN || number > UINT32_MAX || number != floor(number))
    return false;
  *rgba = (uint32_t)(int64_t)number;
  return true;
}

static void describe_color(dt_dataset *dataset, const dt_xml_node *node, dt_channel *channel) {
  const char *text = dt_xml_get(node, "Color");
  uint32_t rgba;
  if (!text || channel->has_color)
    return;
  if (!dt_ome_color(text, &rgba)) {
    dt_warn(dataset, "Color=\"%.40s\" is not a 32-bit number; it is ignored", text);
  } else if (rgba != MISTAKEN_DEFAULT_COLOR) {
    channel->has_color = true;
    channel->color = rgba >> 8;
  }
}

static dt_status describe_channels(dt_dataset *dataset, const dt_xml_node *pixels, dt_image *image) {
  uint32_t elements = dt_xml_child_count(pixels, "Channel"), index = 0;
  if (image->samples > 1 && elements == (uint64_t)image->channel_count * image->samples)
    return DT_OK; /* they name the red, green and blue of a picture */
  DT_XML_EACH(node, pixels, "Channel") {
    /* The samples of anything but a picture are channels of their own, and may share an element. */
    uint32_t covered = 1;
    if (image->samples == 1 && elements < image->channel_count)
      dt_xml_uint32(dt_xml_get(node, "SamplesPerPixel"), &covered);
    const char *name = dt_xml_get(node, "Name");
    for (uint32_t i = 0; i < DT_MAX(covered, 1) && index < image->channel_count; i++) {
      dt_channel *channel = &image->channels[index++];
      if (covered <= 1 && image->samples == 1)
        describe_color(dataset, node, channel);
      if (channel->name || !name || !*name)
        continue;
      channel->name = covered > 1 ? dt_arena_printf(&dataset->arena, "%.200s %u", name, i) : name;
      if (!channel->name)
        return dt_out_of_memory();
    }
  }
  return DT_OK;
}

/* A slide's label and overview name no objective, so only a lone image is given one that it does not name. */
static const dt_xml_node *objective_of(const dt_ome *ome, const dt_xml_node *image) {
  const dt_xml_node *settings = dt_xml_child(image, "ObjectiveSettings");
  if (settings)
    return dt_ome_follow(&ome->objectives_by_id, settings);
  return ome->image_count == 1 ? ome->only_objective : NULL;
}

dt_status dt_ome_describe_image(const dt_ome *ome, uint32_t index, dt_image *image) {
  const dt_xml_node *node = dt_ome_image_node(ome, index), *pixels = dt_xml_child(node, "Pixels");
  DT_TRY(describe_channels(ome->dataset, pixels, image));
  for (int axis = 0; axis < 3; axis++)
    if (image->pixel_size_um[axis] == 0)
      image->pixel_size_um[axis] = dt_ome_physical_size_um(ome->dataset, pixels, "XYZ"[axis]);
  (void)dt_xml_number(dt_xml_get(objective_of(ome, node), "NominalMagnification"), &image->magnification);
  return image->modulo_count ? DT_OK : dt_ome_describe_modulos(ome, node, image);
}
