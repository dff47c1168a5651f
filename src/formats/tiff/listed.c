/* Leica SCN and Indica, whose XML lists the page of each plane and level. */
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "formats/tiff/layout.h"
#include "formats/tiff/xml_slides.h"

typedef struct listed_plane {
  uint32_t level, z, c, page;
} listed_plane;

static int compare_planes(const void *left, const void *right) {
  const listed_plane *a = left, *b = right;
  if (a->level != b->level)
    return a->level < b->level ? -1 : 1;
  if (a->z != b->z)
    return a->z < b->z ? -1 : 1;
  return (a->c > b->c) - (a->c < b->c);
}

/* Both give 0 if it is absent. */
static double number_at(const dt_xml_node *node, const char *attribute) {
  double value = 0;
  (void)dt_xml_number(dt_xml_get(node, attribute), &value);
  return value;
}

static uint32_t index_at(const dt_xml_node *node, const char *attribute) {
  uint32_t value = 0;
  (void)dt_xml_uint32(dt_xml_get(node, attribute), &value);
  return value;
}

/* NULL unless the file has the page, with the size that the element gives it. */
static const dt_page *listed_page(const dt_slide *s, const dt_xml_node *node) {
  uint32_t index, width = index_at(node, "sizeX"), height = index_at(node, "sizeY");
  if (!dt_xml_uint32(dt_xml_get(node, "ifd"), &index) || index >= s->page_count)
    return NULL;
  const dt_page *page = s->pages[index];
  /* Writers round the sizes of levels in their own ways. */
  bool fits = (!width || llabs((int64_t)width - page->width) <= 1) &&
              (!height || llabs((int64_t)height - page->height) <= 1);
  return fits ? page : NULL;
}

static bool has_listed_pages(const dt_slide *s, const dt_xml_node *pixels) {
  DT_XML_EACH(dimension, pixels, "dimension") {
    if (!listed_page(s, dimension))
      return false;
  }
  return true;
}

static void warn_of_other_pages(const dt_slide *s, const char *vendor) {
  dt_warn(s->catalog->dataset,
          "The %s description lists pages that the file does not have, so they are read as a plain TIFF's",
          vendor);
}

/* `pixels` has a <dimension> or more, whose attributes for the level and the channel have these names. */
static dt_status add_listed_image(dt_slide *s, const dt_xml_node *pixels, const char *level_name,
                                  const char *channel_name, dt_series **series) {
  uint32_t count = 0, channel_pages = 1;
  listed_plane *planes = dt_arena_alloc(&s->scratch, dt_xml_child_count(pixels, "dimension"), sizeof *planes);
  if (!planes)
    return dt_out_of_memory();
  DT_XML_EACH(node, pixels, "dimension") {
    planes[count++] = (listed_plane){index_at(node, level_name), index_at(node, "z"),
                                     index_at(node, channel_name), index_at(node, "ifd")};
  }
  qsort(planes, count, sizeof *planes, compare_planes);
  DT_TRY(dt_catalog_add(s->catalog, s->pages[planes[0].page], DT_ROLE_MAIN, series));
  for (uint32_t i = 1; i < count; i++) {
    DT_TRY(dt_series_add(s->catalog, *series, s->pages[planes[i].page], NULL));
    channel_pages += planes[i].level == planes[0].level && planes[i].z == planes[0].z;
  }
  if ((*series)->tiers->page_count % channel_pages)
    return dt_fail(DT_CORRUPT, "the slide's description gives some focal planes fewer channels than others");
  dt_axes_add(&(*series)->axes, DT_AXIS_C, channel_pages);
  return DT_OK;
}

static dt_status keep_name(const dt_slide *s, const dt_xml_node *node, const char **name) {
  const char *text = dt_xml_get(node, "name");
  if (text && *text && !(*name = dt_arena_copy(&s->catalog->dataset->arena, text, strlen(text))))
    return dt_out_of_memory();
  return DT_OK;
}

static dt_status add_scn_image(dt_slide *s, const dt_xml_node *collection, const dt_xml_node *image,
                               bool is_alone) {
  const dt_xml_node *pixels = dt_xml_child(image, "pixels"), *view = dt_xml_child(image, "view");
  if (!dt_xml_child(pixels, "dimension"))
    return DT_OK;
  dt_series *series;
  DT_TRY(add_listed_image(s, pixels, "r", "c", &series));
  if (number_at(view, "offsetX") == 0 && number_at(view, "offsetY") == 0 &&
      number_at(view, "sizeX") == number_at(collection, "sizeX") &&
      number_at(view, "sizeY") == number_at(collection, "sizeY") && !is_alone)
    series->role = DT_ROLE_MACRO;
  series->origin_um[0] = number_at(view, "offsetX") / 1000;
  series->origin_um[1] = number_at(view, "offsetY") / 1000;
  const dt_xml_node *settings = dt_xml_child(dt_xml_child(image, "scanSettings"), "objectiveSettings");
  const dt_xml_node *objective = dt_xml_child(settings, "objective");
  (void)dt_xml_number(objective ? objective->text : NULL, &series->magnification);
  return keep_name(s, image, &series->name);
}

dt_status dt_lay_out_scn(dt_slide *slide) {
  const dt_xml_node *root;
  DT_TRY(dt_slide_xml(slide, &root));
  const dt_xml_node *collection = dt_xml_child(root, "collection");
  DT_XML_EACH(image, collection, "image") {
    if (!has_listed_pages(slide, dt_xml_child(image, "pixels"))) {
      warn_of_other_pages(slide, "Leica SCN");
      return DT_OK;
    }
  }
  bool is_alone = dt_xml_child_count(collection, "image") == 1;
  DT_XML_EACH(image, collection, "image") {
    DT_TRY(add_scn_image(slide, collection, image, is_alone));
  }
  DT_XML_EACH(picture, collection, "supplementalImage") {
    const dt_page *page = listed_page(slide, picture);
    if (page)
      DT_TRY(dt_catalog_add(slide->catalog, page, DT_ROLE_LABEL, NULL));
    else
      dt_warn(slide->catalog->dataset, "The Leica SCN description lists a label that the file does not have");
  }
  return DT_OK;
}

static dt_status describe_indica_channels(const dt_slide *s, const dt_xml_node *list, dt_series *series) {
  uint32_t count = DT_MIN(dt_xml_child_count(list, "channel"), DT_MAX_CHANNELS), place = 0;
  dt_channel *channels = dt_arena_alloc(&s->catalog->dataset->arena, count, sizeof *channels);
  if (!channels)
    return dt_out_of_memory();
  DT_XML_EACH(node, list, "channel") {
    uint32_t id = place++;
    (void)dt_xml_uint32(dt_xml_get(node, "id"), &id);
    if (id >= count)
      continue;
    dt_channel *channel = &channels[id];
    channel->has_color = dt_xml_uint32(dt_xml_get(node, "rgb"), &channel->color);
    channel->window[0] = number_at(node, "min");
    channel->window[1] = number_at(node, "max");
    channel->has_window = channel->window[0] < channel->window[1];
    DT_TRY(keep_name(s, node, &channel->name));
  }
  series->channels = channels;
  series->channel_count = count;
  return DT_OK;
}

/* A picture that nothing identifies counts as a label, which viewers do not show unasked. */
static dt_status add_unlisted_pages(dt_slide *s, const dt_xml_node *pixels) {
  bool *is_listed = dt_arena_alloc(&s->scratch, s->page_count, sizeof *is_listed);
  if (!is_listed)
    return dt_out_of_memory();
  DT_XML_EACH(node, pixels, "dimension") {
    is_listed[index_at(node, "ifd")] = true;
  }
  for (uint32_t i = 0; i < s->page_count; i++) {
    if (!is_listed[i] && !dt_page_is_mask(s->pages[i]))
      DT_TRY(dt_catalog_add(s->catalog, s->pages[i], DT_ROLE_LABEL, NULL));
  }
  return DT_OK;
}

dt_status dt_lay_out_indica(dt_slide *slide) {
  dt_catalog *catalog = slide->catalog;
  const dt_xml_node *root;
  DT_TRY(dt_slide_xml(slide, &root));
  const dt_xml_node *image = dt_xml_child(root, "image"), *pixels = dt_xml_child(image, "pixels");
  bool fits = dt_xml_child(pixels, "dimension") && has_listed_pages(slide, pixels), has_channel_pages = false;
  DT_XML_EACH(node, pixels, "dimension") {
    has_channel_pages |= fits && index_at(node, "channel") && listed_page(slide, node)->samples == 1;
  }
  dt_series *series;
  if (has_channel_pages) {
    DT_TRY(add_listed_image(slide, pixels, "level", "channel", &series));
    DT_TRY(add_unlisted_pages(slide, pixels));
  } else {
    DT_TRY(dt_lay_out(catalog, slide->pages, slide->page_count, DT_LAYOUT_PLAIN));
    series = catalog->series[0];
  }
  if (!fits)
    warn_of_other_pages(slide, "Indica");
  for (uint32_t i = 0; i < catalog->series_count; i++) {
    const dt_page *page = dt_series_first(catalog->series[i]);
    catalog->series[i]->holds_floats = page->bits == 32 && !dt_tag_count(page, TAG_SAMPLE_FORMAT);
  }
  return describe_indica_channels(slide, dt_xml_child(image, "channels"), series);
}
