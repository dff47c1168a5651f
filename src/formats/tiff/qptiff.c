/* Akoya (PerkinElmer) QPTIFF: a page for each channel and level, and XML on each that says what it is. */
#include <stdlib.h>
#include <string.h>

#include "containers/xml/xml.h"
#include "formats/formats.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/layout.h"

static bool detect(const dt_probe *probe) {
  return probe->tiff && strncmp(probe->software, "PerkinElmer-QPI", 15) == 0;
}

/* Calls `use` with the root of the page's XML, which is NULL if there is none. */
static dt_status with_xml(const dt_page *page, dt_status (*use)(const dt_xml_node *root, void *context),
                          void *context) {
  const char *text;
  DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
  dt_arena scratch = {0};
  dt_xml xml;
  dt_status status = dt_xml_parse(&scratch, NULL, (dt_bytes){(const uint8_t *)text, strlen(text)}, &xml);
  if (status == DT_OK)
    status = use(xml.root, context);
  dt_arena_free(&scratch);
  return status;
}

static const char *text_of(const dt_xml_node *node) {
  return node && node->text ? node->text : "";
}

/* The first element of this name at any depth, in document order. The parser bounds the depth. */
static const dt_xml_node *descendant(const dt_xml_node *node, const char *name) {
  const dt_xml_node *found = NULL;
  for (const dt_xml_node *child = node ? node->child : NULL; child && !found; child = child->next)
    found = dt_xml_is(child, name) ? child : descendant(child, name);
  return found;
}

static dt_status read_role(const dt_xml_node *root, void *context) {
  const char *type = text_of(dt_xml_child(root, "ImageType"));
  dt_role *role = context;
  if (strcmp(type, "Thumbnail") == 0)
    *role = DT_ROLE_THUMBNAIL;
  else if (strcmp(type, "Overview") == 0 || strcmp(type, "Macro") == 0)
    *role = DT_ROLE_MACRO;
  else if (strcmp(type, "Label") == 0)
    *role = DT_ROLE_LABEL;
  else if (strcmp(type, "FullResolution") == 0 || strcmp(type, "ReducedResolution") == 0)
    *role = DT_ROLE_MAIN;
  return DT_OK;
}

static dt_status read_magnification(const dt_xml_node *root, void *magnification) {
  if (!dt_xml_number(text_of(descendant(root, "Magnification")), magnification))
    (void)dt_xml_scan_number(text_of(dt_xml_child(root, "Objective")), magnification);
  return DT_OK;
}

static dt_status open_qptiff(dt_dataset *dataset, const dt_probe *probe) {
  const dt_page *const *pages;
  uint32_t count;
  DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  dt_status prepared = dt_prepare_layout(pages, count);
  DT_TRY(dt_load_texts(pages, count, TAG_DESCRIPTION));
  DT_TRY(prepared);
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  dt_series *slide;
  DT_TRY(dt_catalog_add(&catalog, pages[0], DT_ROLE_MAIN, &slide));
  for (uint32_t i = 1; i < count; i++) {
    if (dt_page_is_mask(pages[i]))
      continue;
    /* A picture that nothing identifies counts as a label, which viewers do not show unasked. */
    bool fits = dt_same_samples(pages[i], pages[0]);
    dt_role role =
        fits && (pages[i]->tiled || dt_same_size(pages[i], pages[0])) ? DT_ROLE_MAIN : DT_ROLE_LABEL;
    DT_TRY(with_xml(pages[i], read_role, &role));
    DT_TRY(role == DT_ROLE_MAIN && fits ? dt_series_add(&catalog, slide, pages[i], NULL)
                                        : dt_catalog_add(&catalog, pages[i], role, NULL));
  }
  DT_TRY(with_xml(pages[0], read_magnification, &slide->magnification));
  dt_axes_add(&slide->axes, DT_AXIS_C, slide->tiers->page_count);
  DT_TRY(dt_lay_out_sub_pages(&catalog, DT_LAYOUT_PLAIN));
  return dt_catalog_finish(&catalog, sizeof catalog);
}

typedef struct channel_reader {
  dt_arena *arena;
  dt_channel *channel;
  const char **biomarker;
} channel_reader;

/* "r,g,b" */
static bool parse_color(const char *text, uint32_t *color) {
  for (int i = 0; i < 3; i++) {
    char *end;
    long part = strtol(text, &end, 10);
    if (end == text || part < 0 || part > UINT8_MAX || *end != (i < 2 ? ',' : 0))
      return false;
    *color = (*color << 8 | (uint32_t)part) & 0xffffff;
    text = end + 1;
  }
  return true;
}

static dt_status keep_text(dt_arena *arena, const dt_xml_node *node, const char **kept) {
  const char *text = text_of(node);
  *kept = *text ? dt_arena_copy(arena, text, strlen(text)) : NULL;
  return *kept || !*text ? DT_OK : dt_out_of_memory();
}

static dt_status read_channel(const dt_xml_node *root, void *context) {
  channel_reader *reader = context;
  reader->channel->has_color = parse_color(text_of(dt_xml_child(root, "Color")), &reader->channel->color);
  DT_TRY(keep_text(reader->arena, dt_xml_child(root, "Biomarker"), reader->biomarker));
  return keep_text(reader->arena, dt_xml_child(root, "Name"), &reader->channel->name);
}

/* Name is the dye. Where cycles of staining use a dye again, only the biomarkers tell channels apart. */
static dt_status read_channels(dt_dataset *dataset, const dt_tier *tier, dt_channel *channels) {
  const char **biomarkers = (const char **)dt_arena_alloc(&dataset->arena, tier->page_count, sizeof(char *));
  if (!biomarkers)
    return dt_out_of_memory();
  dt_map names = {0};
  bool has_repeats = false;
  for (uint32_t i = 0; i < tier->page_count; i++) {
    DT_TRY(with_xml(tier->pages[i], read_channel,
                    &(channel_reader){&dataset->arena, &channels[i], &biomarkers[i]}));
    const char *name = channels[i].name ? channels[i].name : "";
    has_repeats |= !*name || dt_map_get(&names, name, strlen(name));
    DT_TRY(dt_map_put(&names, &dataset->arena, name, strlen(name), &channels[i]));
  }
  for (uint32_t i = 0; i < tier->page_count && has_repeats; i++)
    channels[i].name = biomarkers[i] ? biomarkers[i] : channels[i].name;
  return DT_OK;
}

static dt_status read_nominal_pixel_size(const dt_xml_node *root, void *context) {
  double *size_um = context, nominal = 0;
  if (dt_xml_number(text_of(descendant(root, "PixelSizeMicrons")), &nominal) && nominal > 0)
    size_um[0] = size_um[1] = nominal;
  return DT_OK;
}

static dt_status open_image(dt_dataset *dataset, dt_image *image) {
  DT_TRY(dt_series_open_image(dataset, image));
  const dt_series *series = image->state;
  if (series->role != DT_ROLE_MAIN)
    return DT_OK;
  if (image->pixel_size_um[0] == 0)
    DT_TRY(with_xml(dt_series_first(series), read_nominal_pixel_size, image->pixel_size_um));
  bool has_channel_pages =
      dt_series_first(series)->samples == 1 && image->channel_count == series->tiers->page_count;
  return has_channel_pages ? read_channels(dataset, series->tiers, image->channels) : DT_OK;
}

static dt_status add_channel(const dt_xml_node *root, void *context) {
  cJSON *channel = cJSON_CreateObject();
  if (!cJSON_AddItemToArray(context, channel)) {
    cJSON_Delete(channel);
    return dt_out_of_memory();
  }
  for (const dt_xml_node *node = root ? root->child : NULL; node; node = node->next) {
    if (*text_of(node) && !cJSON_AddStringToObject(channel, node->name, node->text))
      return dt_out_of_memory();
  }
  return DT_OK;
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  const dt_catalog *catalog = dataset->state;
  DT_TRY(dt_page_metadata(catalog->first_page, object));
  cJSON *qptiff = cJSON_AddObjectToObject(object, "qptiff");
  DT_TRY(dt_add_magnification(qptiff, catalog->series[0]->magnification));
  cJSON *channels = cJSON_AddArrayToObject(qptiff, "channels");
  const dt_tier *tier = catalog->series[0]->tiers;
  for (uint32_t i = 0; i < tier->page_count; i++)
    DT_TRY(with_xml(tier->pages[i], add_channel, channels));
  return DT_OK;
}

static const dt_ending ENDINGS[] = {{".qptiff", DT_NAMES_IMAGE}, {0}};

const dt_signs dt_qptiff_signs = {detect, ENDINGS};

const dt_format dt_qptiff_format = {.name = "qptiff",
                                    .open = open_qptiff,
                                    .open_image = open_image,
                                    .locate = dt_series_locate,
                                    .display = dt_series_display,
                                    .metadata = metadata};
