/* OME elements as the JSON that js/types/metadata.ts describes. */
#ifndef DT_FORMATS_OME_JSON_H
#define DT_FORMATS_OME_JSON_H

#include "formats/ome/document.h"

/* Running out of memory or past the limit on text is remembered, so a conversion needs one check, at its end.
 */
typedef struct dt_ome_json {
  dt_dataset *dataset;
  dt_arena arena;
  dt_map terms;
  uint64_t text_bytes;
  bool failed;
} dt_ome_json;

void dt_ome_json_begin(dt_ome_json *json, dt_dataset *dataset);
dt_status dt_ome_json_end(dt_ome_json *json);

/* Gives `item` to an object, or to an array if `key` is NULL, and returns it. If either is NULL, or memory
 * runs out, deletes the item and returns NULL. */
cJSON *dt_ome_json_add(dt_ome_json *json, cJSON *parent, const char *key, cJSON *item);

/* Adds the node's attributes and children to an object. */
void dt_ome_json_fill(dt_ome_json *json, cJSON *object, const dt_xml_node *node);

bool dt_ome_json_is_shape(const dt_ome_json *json, const dt_xml_node *node);

#endif
