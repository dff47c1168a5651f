/* The Modulo annotation, which folds up to three more axes into Z, C and T. */
#include <math.h>
#include <string.h>

#include "formats/ome/document.h"

enum { MAX_MODULO_SIZE = 65536 };

static const dt_xml_node *find_annotation(const dt_ome *ome, const dt_xml_node *image) {
  const dt_xml_node *pixels = dt_xml_child(image, "Pixels");
  const dt_xml_node *holders[] = {image, pixels, dt_xml_child(pixels, "Channel")};
  for (size_t i = 0; i < DT_COUNT(holders); i++) {
    DT_XML_EACH(reference, holders[i], "AnnotationRef") {
      const dt_xml_node *value = dt_ome_follow(&ome->modulos_by_id, reference);
      if (value)
        return value;
    }
  }
  return NULL;
}

/* How many values run from Start to End inclusive; 0 if that makes no sense. */
static uint32_t read_range(const dt_xml_node *node, double *start, double *step) {
  const char *step_text = dt_xml_get(node, "Step");
  double end;
  *step = 1;
  if (!dt_xml_number(dt_xml_get(node, "Start"), start) || !dt_xml_number(dt_xml_get(node, "End"), &end) ||
      (step_text && !dt_xml_number(step_text, step)) || *step == 0)
    return 0;
  /* Decimal steps are inexact. */
  double steps = floor((end - *start) / *step + 1e-6);
  return steps >= 0 && steps < MAX_MODULO_SIZE ? (uint32_t)steps + 1 : 0;
}

static dt_status add_axis(dt_dataset *dataset, const dt_xml_node *node, char along, uint32_t stored_size,
                          dt_image *image) {
  double start = 0, step = 0;
  const dt_xml_node *label = dt_xml_child(node, "Label");
  uint32_t size = label ? dt_xml_child_count(node, "Label") : read_range(node, &start, &step);
  if (!size || stored_size % size || !node->text) {
    dt_warn(dataset, "%s does not divide the %u planes along its axis; it is ignored", node->name,
            stored_size);
    return DT_OK;
  }
  const char **labels = (const char **)dt_arena_alloc(&dataset->arena, size, sizeof *labels);
  if (!labels)
    return dt_out_of_memory();
  for (uint32_t i = 0; i < size; i++) {
    labels[i] = label ? label->text : dt_arena_printf(&dataset->arena, "%.12g", start + i * step);
    if (!labels[i])
      return dt_out_of_memory();
    label = label ? dt_xml_seek(label->next, "Label") : NULL;
  }
  const char *type = dt_xml_get(node, "Type");
  image->modulos[image->modulo_count++] = (dt_modulo){.along = along,
                                                      .type = type ? type : "other",
                                                      .description = dt_xml_get(node, "TypeDescription"),
                                                      .unit = dt_xml_get(node, "Unit"),
                                                      .size = size,
                                                      .labels = labels};
  return DT_OK;
}

dt_status dt_ome_describe_modulos(const dt_ome *ome, const dt_xml_node *node, dt_image *image) {
  static const char *const ELEMENTS[] = {"ModuloAlongZ", "ModuloAlongC", "ModuloAlongT"};
  const dt_xml_node *value = find_annotation(ome, node);
  if (!value)
    return DT_OK;
  dt_dataset *dataset = ome->dataset;
  dt_xml xml;
  DT_TRY(dt_xml_parse(&dataset->arena, NULL, (dt_bytes){(const uint8_t *)value->text, strlen(value->text)},
                      &xml));
  if (!(image->modulos = dt_arena_alloc(&dataset->arena, DT_COUNT(ELEMENTS), sizeof *image->modulos)))
    return dt_out_of_memory();
  uint32_t sizes[] = {image->levels[0].size_z, image->channel_count, image->size_t_axis};
  for (size_t i = 0; i < DT_COUNT(ELEMENTS); i++) {
    const dt_xml_node *axis = dt_xml_child(xml.root, ELEMENTS[i]);
    if (axis)
      DT_TRY(add_axis(dataset, axis, "zct"[i], sizes[i], image));
  }
  return DT_OK;
}
