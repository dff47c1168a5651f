/* XML as a compact tree, built from a stream by expat.
 *
 * Writers of image metadata are careless, so this reads what it can. The encoding is told from the bytes and
 * never from the declaration, characters that should have been escaped are repaired, and damage beyond that
 * ends the tree early without failing. Names lose their namespace prefixes, except for the root's xmlns ones.
 */
#ifndef DT_CONTAINERS_XML_H
#define DT_CONTAINERS_XML_H

#include "base/buffer.h"
#include "io/files.h"

typedef struct dt_xml_attribute {
  const char *name, *value;
} dt_xml_attribute;

typedef struct dt_xml_node {
  const char *name;
  /* Without the white space around it, and "" in an element with children. NULL if the end tag never came. */
  const char *text;
  struct dt_xml_node *child, *next;
  dt_xml_attribute *attributes;
  uint32_t attribute_count;
  uint32_t span_offset, span_size; /* see DT_XML_BULK */
} dt_xml_node;

/* What becomes of an element's content. */
typedef enum dt_xml_content {
  DT_XML_NODES,
  DT_XML_MARKUP, /* it is kept as text, tags and all */
  DT_XML_BULK    /* text that a file holds byte for byte stays there: `text` is "", and the span says where */
} dt_xml_content;

typedef dt_xml_content dt_xml_policy(const char *parent, const char *name);

typedef struct dt_xml {
  dt_xml_node *root;   /* NULL if the damage comes before it */
  const char *damage;  /* why the tree ends early, or NULL */
  bool repaired;       /* stray markup or control characters were met */
  bool guessed_legacy; /* bytes that are not UTF-8 were read as Windows-1252, which was not declared */
} dt_xml;

/* Whether a document that starts with `head` has this root element. */
bool dt_xml_has_root(dt_bytes head, const char *name);

/* Appends a document's text as UTF-8. */
dt_status dt_xml_append_text(dt_buffer *out, dt_bytes document);

/* The tree lives in `arena`. `policy` may be NULL. Fails only with DT_LIMIT. */
dt_status dt_xml_parse(dt_arena *arena, dt_xml_policy *policy, dt_bytes document, dt_xml *xml);

/* The same for a file. dt_xml_read carries on where DT_PENDING stopped it. */
typedef struct dt_xml_reader dt_xml_reader;
dt_status dt_xml_reader_create(dt_arena *arena, dt_xml_policy *policy, dt_xml_reader **reader);
dt_status dt_xml_read(dt_xml_reader *reader, dt_file *file, dt_xml *xml);
void dt_xml_reader_free(void *reader);

/* Looking around. Each of these takes a NULL node or text, and finds nothing in it. */

bool dt_xml_is(const dt_xml_node *node, const char *name);

/* The first with this name among `node` and the siblings after it. */
dt_xml_node *dt_xml_seek(const dt_xml_node *node, const char *name);

dt_xml_node *dt_xml_child(const dt_xml_node *node, const char *name);
uint32_t dt_xml_child_count(const dt_xml_node *node, const char *name);

#define DT_XML_EACH(item, parent, name)                                                                      \
  for (dt_xml_node * (item) = dt_xml_child(parent, name); (item); (item) = dt_xml_seek((item)->next, name))

/* An attribute's value, or NULL. */
const char *dt_xml_get(const dt_xml_node *node, const char *name);

/* Reads a finite decimal number after any white space. Gives the text after it, or NULL. */
const char *dt_xml_scan_number(const char *text, double *value);

/* These take the whole text. They give false and leave *value alone if it is something else. */
bool dt_xml_number(const char *text, double *value);
bool dt_xml_uint32(const char *text, uint32_t *value);
bool dt_xml_boolean(const char *text, bool *value);

#endif
