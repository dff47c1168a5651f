/* Schemas 2003-FC to 2015-01 in the terms of 2016-06. What has no place in 2016-06 is left where it is, and
 * nobody looks for it. */
#include <string.h>

#include "formats/ome/document.h"

/* Within the first element ("" for any), the second name becomes the third. */
typedef const char *const rename_rule[3];

static rename_rule ELEMENT_NAMES[] = {
    {"Image", "CreationDate", "AcquisitionDate"},
    {"Image", "AcquiredDate", "AcquisitionDate"},
    {"Image", "ChannelInfo", "Channel"},
    {"Image", "LogicalChannel", "Channel"},
    {"Image", "ObjectiveRef", "ObjectiveSettings"},
    {"Image", "ObjectiveSettingsRef", "ObjectiveSettings"},
    {"", "LightSourceRef", "LightSourceSettings"},
    {"", "DetectorRef", "DetectorSettings"},
    {"", "Group", "ExperimenterGroup"},
    {"", "GroupRef", "ExperimenterGroupRef"},
    {"", "Contact", "Leader"},
    {"", "OMEName", "UserName"},
    {"", "Magnification", "NominalMagnification"},
    {"", "StringAnnotation", "CommentAnnotation"},
    {"Shape", "Rect", "Rectangle"},
    {"Shape", "Circle", "Ellipse"},
    {"Shape", "Text", "Label"},
    {"Shape", "ShapePath", "Path"},
};

static rename_rule ATTRIBUTE_NAMES[] = {
    {"Pixels", "PixelType", "Type"},
    {"TiffData", "NumPlanes", "PlaneCount"},
    {"Channel", "ExWave", "ExcitationWavelength"},
    {"Channel", "EmWave", "EmissionWavelength"},
    {"Channel", "Mode", "AcquisitionMode"},
    {"Channel", "NDfilter", "NDFilter"},
    {"Channel", "NdFilter", "NDFilter"},
    {"Laser", "Medium", "LaserMedium"},
    {"Laser", "Tunable", "Tuneable"},
    {"FilterSet", "ExFilterRef", "ExcitationFilterRef"},
    {"FilterSet", "EmFilterRef", "EmissionFilterRef"},
    {"Plate", "ExternRef", "ExternalIdentifier"},
    {"Well", "Status", "Type"},
    {"WellSample", "PosX", "PositionX"},
    {"WellSample", "PosY", "PositionY"},
    {"Shape", "Fill", "FillColor"},
    {"Shape", "Stroke", "StrokeColor"},
    {"Shape", "Label", "Text"},
    {"Shape", "Cx", "X"},
    {"Shape", "Cy", "Y"},
    {"Shape", "Rx", "RadiusX"},
    {"Shape", "Ry", "RadiusY"},
};

static const char *renamed(rename_rule *rules, size_t count, const dt_xml_node *within, const char *name) {
  for (size_t i = 0; i < count; i++)
    if (name[0] == rules[i][1][0] && (!*rules[i][0] || dt_xml_is(within, rules[i][0])) &&
        strcmp(name, rules[i][1]) == 0)
      return rules[i][2];
  return name;
}

static void rename_attributes(dt_xml_node *node) {
  for (uint32_t i = 0; i < node->attribute_count; i++)
    node->attributes[i].name =
        renamed(ATTRIBUTE_NAMES, DT_COUNT(ATTRIBUTE_NAMES), node, node->attributes[i].name);
}

/* Those that the node has already keep the upper hand. */
static dt_status add_attributes(dt_arena *arena, dt_xml_node *node, const dt_xml_attribute *more,
                                uint32_t count) {
  dt_xml_attribute *all = dt_arena_alloc(arena, (uint64_t)node->attribute_count + count, sizeof *all);
  if (!all)
    return dt_out_of_memory();
  for (uint32_t i = 0; i < node->attribute_count; i++)
    all[i] = node->attributes[i];
  node->attributes = all;
  for (uint32_t i = 0; i < count; i++)
    if (more[i].value && !dt_xml_get(node, more[i].name))
      all[node->attribute_count++] = more[i];
  return DT_OK;
}

/* Puts a new first child into `parent`. */
static dt_status add_child(dt_arena *arena, dt_xml_node *parent, const char *name,
                           const dt_xml_attribute *attributes, uint32_t count) {
  dt_xml_node *node = dt_arena_alloc(arena, 1, sizeof *node);
  if (!node)
    return dt_out_of_memory();
  *node = (dt_xml_node){.name = name, .text = "", .next = parent->child};
  parent->child = node;
  return add_attributes(arena, node, attributes, count);
}

/* Replaces a child by its own children, and gives its attributes to the parent. */
static dt_status absorb(dt_arena *arena, dt_xml_node *node, dt_xml_node *child) {
  if (!child)
    return DT_OK;
  dt_xml_node **link = &node->child;
  while (*link && *link != child)
    link = &(*link)->next;
  for (*link = child->child; *link;)
    link = &(*link)->next;
  *link = child->next;
  return add_attributes(arena, node, child->attributes, child->attribute_count);
}

static dt_xml_node *child_among(const dt_xml_node *node, const char *const *names, size_t count) {
  dt_xml_node *child = NULL;
  for (size_t i = 0; i < count && !child; i++)
    child = dt_xml_child(node, names[i]);
  return child;
}

/* An SVG transform. One that is not a single matrix, translation or scaling stays, for the ROIs to refuse. */
static dt_status upgrade_transform(dt_arena *arena, dt_xml_node *shape) {
  static const struct {
    const char *name;
    uint8_t first, step, count;
  } FORMS[] = {{"matrix(", 0, 1, 6}, {"translate(", 4, 1, 2}, {"scale(", 0, 3, 2}};
  const char *text = dt_xml_get(shape, "Transform");
  for (size_t form = 0; text && form < DT_COUNT(FORMS); form++) {
    if (strncmp(text, FORMS[form].name, strlen(FORMS[form].name)) != 0)
      continue;
    dt_xml_attribute cells[] = {{"A00", "1"}, {"A10", "0"}, {"A01", "0"},
                                {"A11", "1"}, {"A02", "0"}, {"A12", "0"}};
    const char *at = text + strlen(FORMS[form].name);
    for (unsigned i = 0; i < FORMS[form].count; i++) {
      double number;
      const char *end = dt_xml_scan_number(at, &number);
      if (!end)
        return DT_OK;
      if (!(cells[FORMS[form].first + i * FORMS[form].step].value =
                dt_arena_copy(arena, at, (size_t)(end - at))))
        return dt_out_of_memory();
      at = end + strspn(end, ", ");
    }
    return strcmp(at, ")") == 0 ? add_child(arena, shape, "Transform", cells, DT_COUNT(cells)) : DT_OK;
  }
  return DT_OK;
}

/* <Shape><Point/></Shape> becomes <Point/>. */
static dt_status upgrade_shape(dt_arena *arena, dt_xml_node *shape) {
  static const char *const KINDS[] = {"Point",   "Line",  "Polyline", "Polygon", "Rectangle",
                                      "Ellipse", "Label", "Mask",     "Path"};
  dt_xml_node *geometry = child_among(shape, KINDS, DT_COUNT(KINDS));
  if (!geometry)
    return DT_OK;
  DT_TRY(absorb(arena, shape, geometry));
  DT_TRY(absorb(arena, shape, dt_xml_child(shape, "ShapeDisplayOptions")));
  for (uint32_t i = 0; i < shape->attribute_count; i++) {
    const char **name = &shape->attributes[i].name;
    if (**name >= 'a' && **name <= 'z' &&
        !(*name = dt_arena_printf(arena, "%c%s", **name - 'a' + 'A', *name + 1)))
      return dt_out_of_memory();
  }
  rename_attributes(shape);

  bool is_closed = false;
  dt_xml_boolean(dt_xml_get(shape, "Closed"), &is_closed);
  shape->name = is_closed && dt_xml_is(geometry, "Polyline") ? "Polygon" : geometry->name;
  const dt_xml_node *label = dt_xml_child(shape, "Value");
  const char *radius = dt_xml_is(shape, "Ellipse") ? dt_xml_get(shape, "R") : NULL;
  dt_xml_attribute more[] = {{"Text", label ? label->text : NULL}, {"RadiusX", radius}, {"RadiusY", radius}};
  DT_TRY(add_attributes(arena, shape, more, DT_COUNT(more)));
  return upgrade_transform(arena, shape);
}

static dt_status upgrade_light_source(dt_arena *arena, dt_xml_node *node) {
  static const char *const KINDS[] = {"Laser", "Arc", "Filament", "LightEmittingDiode",
                                      "GenericExcitationSource"};
  dt_xml_node *kind = child_among(node, KINDS, DT_COUNT(KINDS));
  if (kind)
    node->name = kind->name;
  return absorb(arena, node, kind);
}

/* Moves the Image's channels into its Pixels, each to the index that its ChannelComponent gives. */
static dt_status move_channels(dt_arena *arena, dt_xml_node *image, dt_xml_node *pixels) {
  uint32_t count = dt_xml_child_count(image, "Channel"), end = 0;
  if (!count)
    return DT_OK;
  /* Room for gaps and for colour samples, yet in proportion to the document. */
  uint32_t room = 4 * count + 16;
  dt_xml_node **slots = dt_arena_alloc(arena, room, sizeof(dt_xml_node *));
  if (!slots)
    return dt_out_of_memory();
  for (dt_xml_node **link = &image->child; *link;) {
    dt_xml_node *channel = *link;
    if (!dt_xml_is(channel, "Channel")) {
      link = &channel->next;
      continue;
    }
    *link = channel->next;
    uint32_t index = end, samples = 1;
    dt_xml_uint32(dt_xml_get(channel, "SamplesPerPixel"), &samples);
    if (samples <= 1)
      dt_xml_uint32(dt_xml_get(dt_xml_child(channel, "ChannelComponent"), "Index"), &index);
    if (index >= room || slots[index])
      index = end;
    if (index < room) {
      slots[index] = channel;
      end = DT_MAX(end, index + 1);
    }
  }
  while (end--) {
    if (!slots[end]) {
      DT_TRY(add_child(arena, pixels, "Channel", NULL, 0));
      continue;
    }
    slots[end]->next = pixels->child;
    pixels->child = slots[end];
  }
  return DT_OK;
}

/* An Image could have several Pixels. The default one stays. */
static dt_status upgrade_image(dt_arena *arena, dt_xml_node *image) {
  const char *wanted = dt_xml_get(image, "DefaultPixels");
  dt_xml_node *kept = dt_xml_child(image, "Pixels");
  if (!kept)
    return DT_OK;
  DT_XML_EACH(pixels, image, "Pixels") {
    const char *id = dt_xml_get(pixels, "ID");
    if (wanted && id && strcmp(id, wanted) == 0)
      kept = pixels;
    pixels->name = "OtherPixels";
  }
  kept->name = "Pixels";
  dt_xml_attribute moved[] = {{"PhysicalSizeX", dt_xml_get(image, "PixelSizeX")},
                              {"PhysicalSizeY", dt_xml_get(image, "PixelSizeY")},
                              {"PhysicalSizeZ", dt_xml_get(image, "PixelSizeZ")},
                              {"TimeIncrement", dt_xml_get(image, "TimeIncrement")}};
  DT_TRY(add_attributes(arena, kept, moved, DT_COUNT(moved)));
  return move_channels(arena, image, kept);
}

static dt_status upgrade_node(dt_arena *arena, dt_xml_node *node) {
  for (dt_xml_node *child = node->child; child; child = child->next) {
    child->name = renamed(ELEMENT_NAMES, DT_COUNT(ELEMENT_NAMES), node, child->name);
    /* No schema nests these, and each would hand all the attributes below it on to the next. */
    bool absorbs = dt_xml_is(child, "Shape") || dt_xml_is(child, "LightSource");
    if (!absorbs || !dt_xml_is(node, child->name))
      DT_TRY(upgrade_node(arena, child));
  }
  rename_attributes(node);
  if (dt_xml_is(node, "Image"))
    return upgrade_image(arena, node);
  if (dt_xml_is(node, "Shape"))
    return upgrade_shape(arena, node);
  if (dt_xml_is(node, "LightSource"))
    return upgrade_light_source(arena, node);
  if (dt_xml_is(node, "Plane")) {
    DT_TRY(absorb(arena, node, dt_xml_child(node, "PlaneTiming")));
    return absorb(arena, node, dt_xml_child(node, "StagePosition"));
  }
  return DT_OK;
}

/* An Image held its ROIs. Now the root does, and the Image refers to them. */
static dt_status move_rois(dt_arena *arena, dt_xml_node *root) {
  dt_xml_node **end = &root->child;
  while (*end)
    end = &(*end)->next;
  DT_XML_EACH(image, root, "Image") {
    DT_XML_EACH(roi, image, "ROI") {
      if (!(*end = dt_arena_alloc(arena, 1, sizeof **end)))
        return dt_out_of_memory();
      **end = *roi;
      end = &(*end)->next;
      *end = NULL;
      roi->name = "ROIRef";
    }
  }
  return DT_OK;
}

/* Members referred to their container. Now it refers to them. */
static dt_status reverse_references(dt_arena *arena, dt_xml_node *root) {
  static const struct {
    const char *member, *old_reference, *container, *new_reference;
  } RULES[] = {{"Image", "DatasetRef", "Dataset", "ImageRef"},
               {"Dataset", "ProjectRef", "Project", "DatasetRef"},
               {"Plate", "ScreenRef", "Screen", "PlateRef"},
               {"Experimenter", "ExperimenterGroupRef", "ExperimenterGroup", "ExperimenterRef"}};
  for (size_t i = 0; i < DT_COUNT(RULES); i++) {
    dt_map ends = {0}; /* by ID, the link after the last child of each container that lists no members */
    DT_XML_EACH(container, root, RULES[i].container) {
      dt_xml_node **end = &container->child;
      while (*end)
        end = &(*end)->next;
      if (!dt_xml_child(container, RULES[i].new_reference))
        DT_TRY(dt_ome_register(&ends, arena, container, (const void *)end));
    }
    DT_XML_EACH(member, root, RULES[i].member) {
      dt_xml_attribute id = {"ID", dt_xml_get(member, "ID")};
      DT_XML_EACH(reference, member, RULES[i].old_reference) {
        reference->name = "";
        dt_xml_node **end = (dt_xml_node **)dt_ome_follow(&ends, reference), holder = {0};
        if (!end)
          continue;
        DT_TRY(add_child(arena, &holder, RULES[i].new_reference, &id, 1));
        *end = holder.child;
        const char *key = dt_xml_get(reference, "ID");
        DT_TRY(dt_map_put(&ends, arena, key, strlen(key), (void *)&holder.child->next));
      }
    }
  }
  return DT_OK;
}

dt_status dt_ome_upgrade(dt_arena *arena, dt_xml_node *root) {
  DT_TRY(upgrade_node(arena, root));
  DT_TRY(move_rois(arena, root));
  return reverse_references(arena, root);
}
