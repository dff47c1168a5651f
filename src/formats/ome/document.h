/* A parsed OME-XML document. Whatever its schema, the tree is in the terms of 2016-06. */
#ifndef DT_FORMATS_OME_DOCUMENT_H
#define DT_FORMATS_OME_DOCUMENT_H

#include "containers/xml/xml.h"
#include "formats/ome/companion.h"

typedef struct dt_ome_entry {
  const dt_xml_node *node;
  dt_image_ref ref; /* the id is the index in decimal */
} dt_ome_entry;

struct dt_ome {
  dt_dataset *dataset;
  const dt_xml_node *root;
  const char *schema; /* such as "2016-06"; NULL if the document does not say */
  dt_ome_entry *images;
  uint32_t image_count;
  dt_map images_by_id;                                /* dt_ome_entry */
  dt_map rois_by_id, modulos_by_id, objectives_by_id; /* dt_xml_node */
  const dt_xml_node *only_objective;                  /* if the document has just one */
  struct dt_ome_plate *plates;

  /* Where the XML's text is to be had: one of the two, or neither if no file holds it. */
  const char *text;
  dt_file *file;
};

dt_xml_content dt_ome_policy(const char *parent, const char *name);

/* Makes a document of a tree that lives in the dataset's arena, and warns of what the parser worked around.
 * DT_CORRUPT if the tree is not OME's. */
dt_status dt_ome_adopt(dt_dataset *dataset, const dt_xml *xml, dt_ome **ome);

/* Rewrites a tree of an older schema in place. */
dt_status dt_ome_upgrade(dt_arena *arena, dt_xml_node *root);

/* NULL past the last. */
const dt_xml_node *dt_ome_image_node(const dt_ome *ome, uint32_t index);

/* What `map` has under the node's ID attribute, or NULL. */
void *dt_ome_follow(const dt_map *map, const dt_xml_node *reference);

/* Puts `value` under the node's ID, unless it has none or an earlier node had the same. */
dt_status dt_ome_register(dt_map *map, dt_arena *arena, const dt_xml_node *node, const void *value);

/* Reads the schema's signed or unsigned 32-bit colour as 0xrrggbbaa. */
bool dt_ome_color(const char *text, uint32_t *rgba);

/* The image's PhysicalSize along 'X', 'Y' or 'Z' in micrometres; 0 if it has none that can be used. */
double dt_ome_physical_size_um(dt_dataset *dataset, const dt_xml_node *pixels, char axis);

dt_status dt_ome_describe_modulos(const dt_ome *ome, const dt_xml_node *node, dt_image *image);

/* Sets dataset->plates and ome->plates. */
dt_status dt_ome_list_plates(dt_ome *ome);

/* Appends a dt_image_ref for each of the well's fields. */
dt_status dt_ome_well_fields(const dt_ome *ome, uint32_t plate, uint32_t well, dt_buffer *fields);

/* Bounds the text in one answer, which holds a name again for each thing that refers to it. */
dt_status dt_ome_check_text_bytes(uint64_t bytes);

#endif
