#include <string.h>
#include <strings.h>

#include "base/limits.h"
#include "formats/ome/document.h"

enum { MAX_PLATE_SIDE = 4096 };

struct dt_ome_plate {
  const dt_xml_node **wells;
};

/* A to Z, then AA, AB and so on. */
static const char *letters(dt_arena *arena, uint32_t index) {
  char text[8];
  size_t start = sizeof text;
  for (uint32_t left = index + 1; left; left = (left - 1) / 26)
    text[--start] = (char)('A' + (left - 1) % 26);
  return dt_arena_copy(arena, text + start, sizeof text - start);
}

static dt_status name_lines(dt_arena *arena, const char *convention, const char *usual, uint32_t count,
                            const char ***names) {
  bool in_letters = strcasecmp(convention ? convention : usual, "letter") == 0;
  if (!(*names = (const char **)dt_arena_alloc(arena, count, sizeof **names)))
    return dt_out_of_memory();
  for (uint32_t i = 0; i < count; i++)
    if (!((*names)[i] = in_letters ? letters(arena, i) : dt_arena_printf(arena, "%u", i + 1)))
      return dt_out_of_memory();
  return DT_OK;
}

static bool read_line(const dt_xml_node *node, const char *name, uint32_t *value) {
  return dt_xml_uint32(dt_xml_get(node, name), value) && *value < MAX_PLATE_SIDE;
}

static dt_status read_wells(dt_dataset *dataset, const dt_xml_node *node, dt_plate *plate,
                            struct dt_ome_plate *own) {
  uint32_t count = dt_xml_child_count(node, "Well");
  plate->wells = dt_arena_alloc(&dataset->arena, count, sizeof *plate->wells);
  own->wells = (const dt_xml_node **)dt_arena_alloc(&dataset->arena, count, sizeof(dt_xml_node *));
  if (!plate->wells || !own->wells)
    return dt_out_of_memory();
  DT_XML_EACH(well, node, "Well") {
    dt_well *place = &plate->wells[plate->well_count];
    if (!read_line(well, "Row", &place->row) || !read_line(well, "Column", &place->column)) {
      dt_warn(dataset, "A well lacks a Row and a Column below %d; it is left out of its plate",
              MAX_PLATE_SIDE);
      continue;
    }
    own->wells[plate->well_count++] = well;
    plate->row_count = DT_MAX(plate->row_count, place->row + 1);
    plate->column_count = DT_MAX(plate->column_count, place->column + 1);
  }
  uint32_t declared;
  if (read_line(node, "Rows", &declared))
    plate->row_count = DT_MAX(plate->row_count, declared);
  if (read_line(node, "Columns", &declared))
    plate->column_count = DT_MAX(plate->column_count, declared);
  return DT_OK;
}

dt_status dt_ome_list_plates(dt_ome *ome) {
  dt_dataset *dataset = ome->dataset;
  dt_arena *arena = &dataset->arena;
  uint32_t count = dt_xml_child_count(ome->root, "Plate"), lines = 0;
  dataset->plate_count = 0;
  dataset->plates = dt_arena_alloc(arena, count, sizeof *dataset->plates);
  ome->plates = dt_arena_alloc(arena, count, sizeof *ome->plates);
  if (!dataset->plates || !ome->plates)
    return dt_out_of_memory();
  DT_XML_EACH(node, ome->root, "Plate") {
    uint32_t index = dataset->plate_count;
    dt_plate *plate = &dataset->plates[index];
    DT_TRY(read_wells(dataset, node, plate, &ome->plates[index]));
    lines += plate->row_count + plate->column_count;
    if (lines > DT_MAX_IMAGES) {
      dt_warn(dataset, "The plates have more than %u rows and columns; the rest are left out", DT_MAX_IMAGES);
      break;
    }
    plate->name = dt_xml_get(node, "Name");
    if (!plate->name && !(plate->name = dt_arena_printf(arena, "Plate %u", index)))
      return dt_out_of_memory();
    DT_TRY(
        name_lines(arena, dt_xml_get(node, "RowNamingConvention"), "letter", plate->row_count, &plate->rows));
    DT_TRY(name_lines(arena, dt_xml_get(node, "ColumnNamingConvention"), "number", plate->column_count,
                      &plate->columns));
    dataset->plate_count++;
  }
  return DT_OK;
}

dt_status dt_ome_well_fields(const dt_ome *ome, uint32_t plate, uint32_t well, dt_buffer *fields) {
  uint64_t name_bytes = 0;
  DT_XML_EACH(sample, ome->plates[plate].wells[well], "WellSample") {
    const dt_xml_node *reference = dt_xml_child(sample, "ImageRef");
    const dt_ome_entry *image = dt_ome_follow(&ome->images_by_id, reference);
    name_bytes += image ? strlen(image->ref.name) : 0;
    DT_TRY(dt_ome_check_text_bytes(name_bytes));
    if (image)
      DT_TRY(dt_buffer_append(fields, &image->ref, sizeof image->ref));
    else if (reference)
      dt_warn(ome->dataset, "A well refers to an image that the OME-XML lacks; that field is left out");
  }
  return DT_OK;
}
