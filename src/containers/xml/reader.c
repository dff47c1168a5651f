#include <expat.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "containers/xml/characters.h"
#include "containers/xml/xml.h"

enum { RECENT_STRINGS = 1024, SHARED_STRING_BYTES = 256, SLICE_BYTES = 256 * 1024 };
#define READ_BYTES (16 * DT_MIB)

/* expat 2.9 replaces the functions that tell the position. Its older types hold any within DT_MAX_XML_BYTES.
 */
#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9
#define CURRENT(what, reader) XML_GetCurrent##what##64((reader)->parser)
#else
#define CURRENT(what, reader) XML_GetCurrent##what((reader)->parser)
#endif

typedef struct open_element {
  dt_xml_node *node, *last_child;
} open_element;

struct dt_xml_reader {
  dt_arena *arena;
  dt_xml_policy *policy;
  XML_Parser parser; /* NULL once the document has ended */
  dt_xml xml;
  const char *failure; /* the message of a DT_LIMIT, which is final */

  uint64_t offset; /* of the first byte that is not decoded yet */
  dt_xml_encoding encoding;
  dt_xml_repairer repairer;
  dt_buffer decoded, repaired;
  size_t idle_bytes;     /* fed since expat last reported anything */
  bool offsets_hold;     /* the source is a file, and expat has seen its bytes as they are */
  bool declares_western; /* Latin-1 or Windows-1252 */
  bool met_legacy;

  open_element open[DT_MAX_XML_DEPTH];
  uint32_t depth, markup_depth, element_count;
  dt_xml_content content; /* of the innermost node */
  dt_buffer text;
  XML_Index span_start, span_end;
  const char *recent[RECENT_STRINGS];
};

static void stop(dt_xml_reader *reader, dt_status status) {
  if (status == DT_OK || reader->failure)
    return;
  const char *message = dt_arena_printf(reader->arena, "%s", dt_last_error());
  reader->failure = message ? message : "out of memory";
  XML_StopParser(reader->parser, XML_FALSE);
}

/* Names and values repeat endlessly in long documents, so recent ones are shared. NULL if out of memory. */
static const char *keep_string(dt_xml_reader *reader, const char *text, size_t length) {
  if (!length)
    return "";
  if (length > SHARED_STRING_BYTES)
    return dt_arena_copy(reader->arena, text, length);
  const char **slot = &reader->recent[dt_hash((dt_bytes){(const uint8_t *)text, length}) % RECENT_STRINGS];
  if (!*slot || strncmp(*slot, text, length) != 0 || (*slot)[length])
    *slot = dt_arena_copy(reader->arena, text, length);
  return *slot;
}

static const char *keep_local_name(dt_xml_reader *reader, const char *name) {
  const char *local = name, *end = name;
  for (; *end; end++)
    if (*end == ':')
      local = end + 1;
  return keep_string(reader, local, (size_t)(end - local));
}

static dt_status keep_attributes(dt_xml_reader *reader, dt_xml_node *node, const char **pairs) {
  size_t count = (size_t)XML_GetSpecifiedAttributeCount(reader->parser) / 2;
  if (count > DT_MAX_XML_ATTRIBUTES)
    return dt_fail(DT_LIMIT, "an XML element has more than the limit of %u attributes",
                   DT_MAX_XML_ATTRIBUTES);
  if (count && !(node->attributes = dt_arena_alloc(reader->arena, count, sizeof *node->attributes)))
    return dt_out_of_memory();
  for (size_t i = 0; i < count; i++) {
    const char *name = pairs[2 * i], *value = pairs[2 * i + 1];
    bool is_namespace = name[0] == 'x' && strncmp(name, "xmlns", 5) == 0;
    if (is_namespace && reader->depth > 0)
      continue;
    dt_xml_attribute *attribute = &node->attributes[node->attribute_count++];
    attribute->name = is_namespace ? "xmlns" : keep_local_name(reader, name);
    attribute->value = keep_string(reader, value, strlen(value));
    if (!attribute->name || !attribute->value)
      return dt_out_of_memory();
  }
  return DT_OK;
}

static dt_status open_node(dt_xml_reader *reader, const char *name, const char **pairs) {
  if (reader->depth + reader->markup_depth >= DT_MAX_XML_DEPTH)
    return dt_fail(DT_LIMIT, "the XML nests deeper than the limit of %u elements", DT_MAX_XML_DEPTH);
  if (reader->content == DT_XML_MARKUP) {
    reader->markup_depth++;
    XML_DefaultCurrent(reader->parser);
    return DT_OK;
  }
  if (++reader->element_count > DT_MAX_XML_ELEMENTS)
    return dt_fail(DT_LIMIT, "the XML has more than the limit of %u elements", DT_MAX_XML_ELEMENTS);
  dt_xml_node *node = dt_arena_alloc(reader->arena, 1, sizeof *node);
  if (!node || !(node->name = keep_local_name(reader, name)))
    return dt_out_of_memory();
  DT_TRY(keep_attributes(reader, node, pairs));

  reader->content = DT_XML_NODES;
  if (reader->depth) {
    open_element *parent = &reader->open[reader->depth - 1];
    *(parent->last_child ? &parent->last_child->next : &parent->node->child) = node;
    parent->last_child = node;
    if (reader->policy)
      reader->content = reader->policy(parent->node->name, node->name);
  } else {
    reader->xml.root = node;
  }
  reader->open[reader->depth++] = (open_element){node, NULL};
  reader->text.size = 0;
  return DT_OK;
}

static dt_status close_node(dt_xml_reader *reader, dt_xml_node *node) {
  const char *text = (const char *)reader->text.data;
  size_t length = node->child ? 0 : reader->text.size;
  while (length && dt_xml_is_space((uint8_t)text[length - 1]))
    length--;
  for (; length && dt_xml_is_space((uint8_t)*text); length--)
    text++;
  if (length && reader->content == DT_XML_BULK && reader->offsets_hold) {
    node->span_offset = (uint32_t)(reader->encoding.start + (size_t)reader->span_start);
    node->span_size = (uint32_t)(reader->span_end - reader->span_start);
    length = 0;
  }
  reader->content = DT_XML_NODES;
  reader->text.size = 0;
  node->text = keep_string(reader, text, length);
  return node->text ? DT_OK : dt_out_of_memory();
}

static void XMLCALL on_start(void *context, const char *name, const char **pairs) {
  dt_xml_reader *reader = context;
  reader->idle_bytes = 0;
  stop(reader, open_node(reader, name, pairs));
}

static void XMLCALL on_end(void *context, const char *name) {
  (void)name;
  dt_xml_reader *reader = context;
  if (reader->failure)
    return;
  if (reader->markup_depth) {
    reader->markup_depth--;
    XML_DefaultCurrent(reader->parser);
    return;
  }
  stop(reader, close_node(reader, reader->open[--reader->depth].node));
  if (!reader->depth) /* whatever follows the root does not matter */
    XML_StopParser(reader->parser, XML_FALSE);
}

/* Bulk text that a reference or a comment interrupts is not in the file byte for byte. */
static void extend_span(dt_xml_reader *reader, int length) {
  XML_Index start = (XML_Index)CURRENT(ByteIndex, reader);
  int stored = (int)CURRENT(ByteCount, reader);
  if (!reader->text.size)
    reader->span_start = reader->span_end = start;
  bool is_crlf = length == 1 && stored == 2;
  if (start != reader->span_end || (stored != length && !is_crlf))
    reader->content = DT_XML_NODES;
  reader->span_end = start + stored;
}

static void XMLCALL on_text(void *context, const char *text, int length) {
  dt_xml_reader *reader = context;
  reader->idle_bytes = 0;
  if (reader->content == DT_XML_MARKUP) {
    XML_DefaultCurrent(reader->parser);
    return;
  }
  if (reader->content == DT_XML_BULK)
    extend_span(reader, length);
  stop(reader, dt_buffer_append(&reader->text, text, (size_t)length));
}

static void XMLCALL on_markup(void *context, const char *text, int length) {
  dt_xml_reader *reader = context;
  if (reader->content == DT_XML_MARKUP)
    stop(reader, dt_buffer_append(&reader->text, text, (size_t)length));
}

static void XMLCALL on_declaration(void *context, const char *version, const char *encoding, int standalone) {
  (void)version, (void)standalone;
  dt_xml_reader *reader = context;
  const char *number = encoding ? strpbrk(encoding, "0123456789") : NULL;
  reader->declares_western =
      number && (strcmp(number, "8859-1") == 0 || strcmp(number, "1252") == 0 || strcmp(number, "1") == 0);
}

/* Entities and attribute defaults let a small document grow without bound, and no instrument writes them. */
static void XMLCALL on_doctype(void *context, const char *name, const char *system_id, const char *public_id,
                               int has_declarations) {
  (void)name, (void)system_id, (void)public_id;
  if (has_declarations)
    stop(context, dt_fail(DT_LIMIT, "the XML has a DOCTYPE with declarations, whose entities could expand "
                                    "without limit; remove the DOCTYPE"));
}

dt_status dt_xml_reader_create(dt_arena *arena, dt_xml_policy *policy, dt_xml_reader **reader) {
  dt_xml_reader *created = calloc(1, sizeof *created);
  XML_Parser parser = created ? XML_ParserCreate("UTF-8") : NULL;
  if (!parser) {
    free(created);
    return dt_out_of_memory();
  }
  created->arena = arena;
  created->policy = policy;
  created->parser = parser;
  XML_SetUserData(parser, created);
  XML_SetElementHandler(parser, on_start, on_end);
  XML_SetCharacterDataHandler(parser, on_text);
  XML_SetDefaultHandlerExpand(parser, on_markup);
  XML_SetXmlDeclHandler(parser, on_declaration);
  XML_SetStartDoctypeDeclHandler(parser, on_doctype);
  *reader = created;
  return DT_OK;
}

static void end_document(dt_xml_reader *reader) {
  if (reader->parser)
    XML_ParserFree(reader->parser);
  reader->parser = NULL;
  dt_buffer_free(&reader->decoded);
  dt_buffer_free(&reader->repaired);
  dt_buffer_free(&reader->text);
}

void dt_xml_reader_free(void *reader) {
  end_document(reader);
  free(reader);
}

/* Leaves in reader->repaired what expat is to see of `input`. */
static dt_status prepare(dt_xml_reader *reader, dt_bytes input, bool last, size_t *used) {
  dt_buffer *decoded = &reader->decoded;
  size_t carried = decoded->size, passed;
  DT_TRY(dt_xml_decode(reader->encoding, input, last, decoded, used));
  reader->met_legacy |= reader->encoding.unit_bytes == 1 && decoded->size - carried != *used;
  reader->repaired.size = 0;
  if (!decoded->size)
    return DT_OK;
  DT_TRY(dt_xml_repair(&reader->repairer, (dt_bytes){decoded->data, decoded->size}, last, &reader->repaired,
                       &passed));
  decoded->size -= passed;
  memmove(decoded->data, decoded->data + passed, decoded->size);
  if (reader->encoding.unit_bytes > 1 || reader->met_legacy || reader->repaired.size != passed ||
      reader->repairer.repaired)
    reader->offsets_hold = false;
  return DT_OK;
}

static dt_status note_damage(dt_xml_reader *reader) {
  enum XML_Error error = XML_GetErrorCode(reader->parser);
  if (error == XML_ERROR_ABORTED)
    return DT_OK;
  if (error == XML_ERROR_NO_MEMORY)
    return dt_out_of_memory();
  bool is_cut = error == XML_ERROR_NO_ELEMENTS || error == XML_ERROR_UNCLOSED_TOKEN;
  reader->xml.damage = dt_arena_printf(
      reader->arena, "%s at line %lu, column %lu", is_cut ? "it ends early" : XML_ErrorString(error),
      (unsigned long)CURRENT(LineNumber, reader), (unsigned long)CURRENT(ColumnNumber, reader) + 1);
  return reader->xml.damage ? DT_OK : dt_out_of_memory();
}

static dt_status too_large(void) {
  return dt_fail(DT_LIMIT, "the XML is larger than the limit of %llu MiB", DT_MAX_XML_BYTES / DT_MIB);
}

/* `input` holds the bytes from reader->offset on. All but a few are used. */
static void feed(dt_xml_reader *reader, dt_bytes input, bool last) {
  size_t at = 0;
  if (!reader->offset) {
    reader->encoding = dt_xml_sniff(input);
    at = reader->encoding.start;
  }
  if (reader->offset + input.size > DT_MAX_XML_BYTES)
    stop(reader, too_large());
  bool ended = false;
  for (bool is_rest = false; !is_rest && !ended && !reader->failure;) {
    /* expat scans an unfinished token afresh at each call, so the slices must grow with it. */
    size_t size = DT_MIN(input.size - at, SLICE_BYTES + reader->idle_bytes), used = 0;
    is_rest = size == input.size - at;
    ended = last && is_rest;
    stop(reader, prepare(reader, (dt_bytes){size ? input.data + at : NULL, size}, ended, &used));
    at += used;
    reader->idle_bytes += used;
    if (!reader->failure && XML_Parse(reader->parser, (const char *)reader->repaired.data,
                                      (int)reader->repaired.size, ended) != XML_STATUS_OK) {
      stop(reader, note_damage(reader));
      ended = true;
    }
  }
  reader->offset += at;
  if (ended || reader->failure)
    end_document(reader);
}

static dt_status result(const dt_xml_reader *reader, dt_xml *xml) {
  if (reader->failure)
    return dt_fail(DT_LIMIT, "%s", reader->failure);
  *xml = reader->xml;
  xml->repaired = reader->repairer.repaired;
  xml->guessed_legacy = reader->met_legacy && !reader->declares_western;
  return DT_OK;
}

dt_status dt_xml_parse(dt_arena *arena, dt_xml_policy *policy, dt_bytes document, dt_xml *xml) {
  dt_xml_reader *reader;
  DT_TRY(dt_xml_reader_create(arena, policy, &reader));
  feed(reader, document, true);
  dt_status status = result(reader, xml);
  dt_xml_reader_free(reader);
  return status;
}

dt_status dt_xml_read(dt_xml_reader *reader, dt_file *file, dt_xml *xml) {
  if (!reader->offset)
    reader->offsets_hold = true;
  while (reader->parser) {
    uint64_t size = dt_file_size(file);
    if (size != DT_UNKNOWN_SIZE && size > DT_MAX_XML_BYTES)
      return too_large();
    dt_bytes piece;
    DT_TRY(dt_read_some(file, reader->offset, READ_BYTES, &piece));
    feed(reader, piece, piece.size < READ_BYTES);
  }
  return result(reader, xml);
}
