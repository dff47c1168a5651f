#include "formats/ome/document.h"

#include <string.h>

#include "base/limits.h"

dt_xml_content dt_ome_policy(const char *parent, const char *name) {
  if (name[0] == 'V' && strcmp(name, "Value") == 0 && strcmp(parent, "XMLAnnotation") == 0)
    return DT_XML_MARKUP;
  if (name[0] == 'B' && strcmp(name, "BinData") == 0 && strcmp(parent, "Pixels") == 0)
    return DT_XML_BULK;
  return DT_XML_NODES;
}

void *dt_ome_follow(const dt_map *map, const dt_xml_node *reference) {
  const char *id = dt_xml_get(reference, "ID");
  return id ? dt_map_get(map, id, strlen(id)) : NULL;
}

dt_status dt_ome_register(dt_map *map, dt_arena *arena, const dt_xml_node *node, const void *value) {
  const char *id = dt_xml_get(node, "ID");
  if (!id || dt_ome_follow(map, node))
    return DT_OK;
  return dt_map_put(map, arena, id, strlen(id), (void *)value);
}

dt_status dt_ome_check_text_bytes(uint64_t bytes) {
  if (bytes <= DT_MAX_XML_BYTES)
    return DT_OK;
  return dt_fail(DT_LIMIT, "the OME-XML's references repeat its text beyond the limit of %llu MiB",
                 DT_MAX_XML_BYTES / DT_MIB);
}

static const char *find_schema(dt_arena *arena, const dt_xml_node *root) {
  static const char MARK[] = "/Schemas/OME/";
  for (uint32_t i = 0; i < root->attribute_count; i++) {
    const char *uri = strcmp(root->attributes[i].name, "xmlns") == 0 ? root->attributes[i].value : "";
    const char *mark = strstr(uri, MARK);
    if (mark)
      return dt_arena_printf(arena, "%.7s", mark + strlen(MARK));
    if (strstr(uri, "/OME/FC/"))
      return "2003-FC";
  }
  return NULL;
}

static dt_status index_images(dt_ome *ome) {
  dt_arena *arena = &ome->dataset->arena;
  uint32_t count = dt_xml_child_count(ome->root, "Image");
  if (count > DT_MAX_IMAGES)
    return dt_fail(DT_LIMIT, "the OME-XML has more than the limit of %u images", DT_MAX_IMAGES);
  if (!(ome->images = dt_arena_alloc(arena, count, sizeof *ome->images)))
    return dt_out_of_memory();
  DT_XML_EACH(node, ome->root, "Image") {
    uint32_t index = ome->image_count++;
    dt_ome_entry *entry = &ome->images[index];
    entry->node = node;
    entry->ref.id = dt_arena_printf(arena, "%u", index);
    entry->ref.name = dt_ome_image_name(ome, index);
    if (!entry->ref.name)
      entry->ref.name = dt_arena_printf(arena, "Image %u", index);
    if (!entry->ref.id || !entry->ref.name)
      return dt_out_of_memory();
    DT_TRY(dt_ome_register(&ome->images_by_id, arena, node, entry));
  }
  return DT_OK;
}

static dt_status index_references(dt_ome *ome) {
  dt_arena *arena = &ome->dataset->arena;
  DT_XML_EACH(roi, ome->root, "ROI") {
    DT_TRY(dt_ome_register(&ome->rois_by_id, arena, roi, roi));
  }
  uint32_t objective_count = 0;
  DT_XML_EACH(instrument, ome->root, "Instrument") {
    DT_XML_EACH(objective, instrument, "Objective") {
      ome->only_objective = objective_count++ ? NULL : objective;
      DT_TRY(dt_ome_register(&ome->objectives_by_id, arena, objective, objective));
    }
  }
  DT_XML_EACH(annotations, ome->root, "StructuredAnnotations") {
    DT_XML_EACH(annotation, annotations, "XMLAnnotation") {
      const dt_xml_node *value = dt_xml_child(annotation, "Value");
      if (value && value->text && strstr(value->text, "ModuloAlong"))
        DT_TRY(dt_ome_register(&ome->modulos_by_id, arena, annotation, value));
    }
  }
  return DT_OK;
}

static void warn_of_damage(dt_dataset *dataset, const dt_xml *xml) {
  /* BinaryOnly says all that it has to say in its start tag, and some writers never close it. */
  if (xml->damage && !dt_xml_child(xml->root, "BinaryOnly"))
    dt_warn(dataset, "The OME-XML is damaged (%s); only what comes before that is used", xml->damage);
  if (xml->repaired)
    dt_warn(dataset, "The OME-XML holds control characters or an unescaped & or <; they are read as text");
  if (xml->guessed_legacy)
    dt_warn(dataset, "The OME-XML is not valid UTF-8; the invalid bytes are read as Windows-1252");
}

dt_status dt_ome_adopt(dt_dataset *dataset, const dt_xml *xml, dt_ome **ome) {
  if (!dt_xml_is(xml->root, "OME"))
    return dt_fail(DT_CORRUPT, "the OME-XML cannot be read: %s",
                   xml->damage ? xml->damage : "its root element is not OME");
  dt_ome *document = dt_arena_alloc(&dataset->arena, 1, sizeof *document);
  if (!document)
    return dt_out_of_memory();
  document->dataset = dataset;
  document->root = xml->root;
  document->schema = find_schema(&dataset->arena, xml->root);
  if (!document->schema || strcmp(document->schema, "2016-06") < 0)
    DT_TRY(dt_ome_upgrade(&dataset->arena, xml->root));
  DT_TRY(index_images(document));
  DT_TRY(index_references(document));
  warn_of_damage(dataset, xml);
  *ome = document;
  return DT_OK;
}

dt_status dt_ome_parse(dt_dataset *dataset, dt_bytes xml, const dt_ome **ome) {
  dt_xml tree;
  dt_ome *document;
  DT_TRY(dt_xml_parse(&dataset->arena, dt_ome_policy, xml, &tree));
  DT_TRY(dt_ome_adopt(dataset, &tree, &document));
  dt_buffer text = {0};
  if (dt_xml_append_text(&text, xml) == DT_OK)
    document->text = dt_arena_copy(&dataset->arena, text.data, text.size);
  dt_buffer_free(&text);
  if (!document->text)
    return dt_out_of_memory();
  *ome = document;
  return DT_OK;
}

uint32_t dt_ome_image_count(const dt_ome *ome) {
  return ome->image_count;
}

const dt_xml_node *dt_ome_image_node(const dt_ome *ome, uint32_t index) {
  return index < ome->image_count ? ome->images[index].node : NULL;
}

const char *dt_ome_image_name(const dt_ome *ome, uint32_t index) {
  const char *name = dt_xml_get(dt_ome_image_node(ome, index), "Name");
  return name && *name ? name : NULL;
}
