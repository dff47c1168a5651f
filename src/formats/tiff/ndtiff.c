/* Micro-Manager's NDTiff: uncompressed pages in the order in which they were taken, in one file or several.
 * NDTiff.index, beside them, gives the axes and the place of each; so does JSON on each page. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/limits.h"
#include "containers/json/json.h"
#include "formats/formats.h"
#include "formats/tiff/instruments.h"

enum {
  MAGIC_AT = 8,
  MAGIC = 483729,
  TAG_PLANE_JSON = 51123,
  NUMBERS_BYTES = 32, /* of an entry: the pixels' offset, width and height, and five more */
  MOST_PAGES_WITHOUT_INDEX = 4096,
  MOST_POSITION_BYTES = 256,
};

#define MOST_INDEX_BYTES (256 * DT_MIB)

typedef struct stored_plane {
  dt_file *file;
  uint64_t offset;
  uint32_t width, height;
} stored_plane;

/* Its values are whole numbers, or names that count in the order in which they first appear. */
typedef struct axis {
  int32_t least, greatest;
  bool has_values;
  dt_map indices; /* int32_t, by name */
  dt_buffer names;
} axis;

/* The planes that agree in every axis but z, channel and time. */
typedef struct position {
  const char *name;
  dt_map planes; /* stored_plane, by its three values */
} position;

typedef struct acquisition {
  dt_catalog catalog;
  axis axes[DT_AXIS_KINDS];
  dt_map positions_by_name;
  dt_buffer positions; /* position * */
  bool lists_source, lacks_index;
} acquisition;

static bool detect(const dt_probe *probe) {
  return probe->tiff && probe->head.size >= MAGIC_AT + 4 &&
         dt_load_uint(probe->head.data + MAGIC_AT, 4, dt_tiff_get_header(probe->tiff).big_endian) == MAGIC;
}

static void forget_planes(void *object) {
  acquisition *a = object;
  for (size_t kind = 0; kind < DT_AXIS_KINDS; kind++)
    dt_buffer_free(&a->axes[kind].names);
  dt_buffer_free(&a->positions);
  *a = (acquisition){.catalog = a->catalog, .lacks_index = a->lacks_index};
}

static dt_status index_of_name(dt_arena *arena, axis *along, const char *name, int32_t *value) {
  int32_t *known = dt_map_get(&along->indices, name, strlen(name));
  if (!known) {
    const char *kept = dt_arena_copy(arena, name, strlen(name));
    if (!kept || !(known = dt_arena_alloc(arena, 1, sizeof *known)))
      return dt_out_of_memory();
    *known = (int32_t)along->indices.count;
    DT_TRY(dt_buffer_append(&along->names, (const void *)&kept, sizeof kept));
    DT_TRY(dt_map_put(&along->indices, arena, name, strlen(name), known));
  }
  *value = *known;
  return DT_OK;
}

static dt_status note_value(dt_arena *arena, axis *along, const cJSON *item, int32_t *value) {
  *value = 0;
  if (cJSON_IsString(item))
    DT_TRY(index_of_name(arena, along, item->valuestring, value));
  else if (cJSON_IsNumber(item))
    *value = (int32_t)fmin(fmax(item->valuedouble, -(double)DT_MAX_PLANES), DT_MAX_PLANES);
  along->least = along->has_values ? DT_MIN(along->least, *value) : *value;
  along->greatest = along->has_values ? DT_MAX(along->greatest, *value) : *value;
  along->has_values = true;
  return DT_OK;
}

static const char *const AXIS_NAMES[DT_AXIS_KINDS] = {"z", "channel", "time"};

static bool is_further_axis(const cJSON *item) {
  for (size_t kind = 0; kind < DT_AXIS_KINDS; kind++) {
    if (strcmp(item->string, AXIS_NAMES[kind]) == 0)
      return false;
  }
  return true;
}

/* Such as "column 2, row 0": in the order of the alphabet, since that of the JSON varies. */
static dt_status name_position(const cJSON *axes, dt_buffer *name) {
  for (const char *previous = ""; name->size < MOST_POSITION_BYTES;) {
    const cJSON *next = NULL;
    for (const cJSON *item = axes->child; item; item = item->next) {
      if (is_further_axis(item) && strcmp(item->string, previous) > 0 &&
          (!next || strcmp(item->string, next->string) < 0))
        next = item;
    }
    if (!next)
      break;
    DT_TRY(dt_buffer_printf(name, "%s%s ", name->size ? ", " : "", next->string));
    DT_TRY(cJSON_IsString(next) ? dt_buffer_printf(name, "%s", next->valuestring)
                                : dt_buffer_printf(name, "%d", next->valueint));
    previous = next->string;
  }
  return DT_OK;
}

static dt_status find_position(acquisition *a, const char *name, position **found) {
  dt_arena *arena = &a->catalog.dataset->arena;
  if ((*found = dt_map_get(&a->positions_by_name, name, strlen(name))))
    return DT_OK;
  *found = dt_arena_alloc(arena, 1, sizeof **found);
  if (!*found || !((*found)->name = dt_arena_copy(arena, name, strlen(name))))
    return dt_out_of_memory();
  DT_TRY(dt_buffer_append(&a->positions, (const void *)found, sizeof(position *)));
  return dt_map_put(&a->positions_by_name, arena, name, strlen(name), *found);
}

static dt_status add_plane(acquisition *a, const cJSON *axes, stored_plane plane) {
  dt_arena *arena = &a->catalog.dataset->arena;
  if (!cJSON_IsObject(axes))
    return dt_fail(DT_CORRUPT, "a plane has no axes");
  int32_t values[DT_AXIS_KINDS];
  for (size_t kind = 0; kind < DT_AXIS_KINDS; kind++)
    DT_TRY(note_value(arena, &a->axes[kind], dt_json_get(axes, AXIS_NAMES[kind]), &values[kind]));
  dt_buffer name = {0};
  position *place = NULL;
  dt_status status = name_position(axes, &name);
  if (status == DT_OK)
    status = find_position(a, name.size ? (const char *)name.data : "", &place);
  dt_buffer_free(&name);
  DT_TRY(status);
  stored_plane *kept = dt_arena_alloc(arena, 1, sizeof *kept);
  if (!kept)
    return dt_out_of_memory();
  *kept = plane;
  a->lists_source |= plane.file == dt_tiff_file(a->catalog.first_page->tiff);
  return dt_map_put(&place->planes, arena, values, sizeof values, kept);
}

/* `member` holds the axes; NULL if they are all of the JSON. */
static dt_status add_described_plane(acquisition *a, dt_bytes json, const char *member, stored_plane plane) {
  dt_json_document document;
  DT_TRY(dt_json_parse(json, &document));
  dt_status status = add_plane(a, member ? dt_json_get(document.tree, member) : document.tree, plane);
  cJSON_Delete(document.tree);
  return status;
}

/* Takes `size` bytes or, if that is 0, as many as a length before them says. False if there are too few. */
static bool take(dt_bytes *rest, uint64_t size, dt_bytes *taken) {
  size_t start = size ? 0 : 4;
  if (start && rest->size >= start)
    size = dt_load_uint(rest->data, start, false);
  if (!size || start + size > rest->size)
    return false;
  *taken = (dt_bytes){rest->data + start, (size_t)size};
  *rest = (dt_bytes){taken->data + size, rest->size - start - taken->size};
  return true;
}

static dt_status sibling(const dt_probe *probe, dt_bytes name, dt_file **file) {
  char text[DT_MAX_KEY_BYTES], key[DT_MAX_KEY_BYTES];
  (void)snprintf(text, sizeof text, "%.*s", (int)DT_MIN(name.size, sizeof text), (const char *)name.data);
  DT_TRY(dt_resolve_key(probe->folder, text, key));
  return dt_files_get(dt_tiff_dataset(probe->tiff)->files, key, DT_ABSENCE_PROBED, file);
}

/* An entry is the axes, the file's name and the numbers. An interrupted acquisition leaves zeros after the
 * last. */
static dt_status read_index(acquisition *a, const dt_probe *probe) {
  static const char NAME[] = "NDTiff.index";
  dt_file *file;
  dt_bytes rest, axes, name, numbers;
  DT_TRY(sibling(probe, (dt_bytes){(const uint8_t *)NAME, sizeof NAME - 1}, &file));
  DT_TRY(dt_read_whole(file, MOST_INDEX_BYTES, &rest));
  while (take(&rest, 0, &axes) && take(&rest, 0, &name) && take(&rest, NUMBERS_BYTES, &numbers)) {
    stored_plane plane = {NULL, dt_load_uint(numbers.data, 4, false),
                          (uint32_t)dt_load_uint(numbers.data + 4, 4, false),
                          (uint32_t)dt_load_uint(numbers.data + 8, 4, false)};
    DT_TRY(sibling(probe, name, &plane.file));
    DT_TRY(add_described_plane(a, axes, NULL, plane));
  }
  return a->lists_source ? DT_OK : dt_fail(DT_CORRUPT, "it does not list this file");
}

static dt_status read_pages(acquisition *a, const dt_probe *probe) {
  const dt_page *const *pages;
  uint32_t count;
  DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  if (count > MOST_PAGES_WITHOUT_INDEX)
    return dt_fail(DT_CORRUPT, "there are too many pages to ask each");
  DT_TRY(dt_load_texts(pages, count, TAG_PLANE_JSON));
  for (uint32_t i = 0; i < count; i++) {
    const char *json;
    stored_plane plane = {probe->file, 0, pages[i]->width, pages[i]->height};
    DT_TRY(dt_tag_text(pages[i], TAG_PLANE_JSON, &json));
    DT_TRY(dt_tag_uint(pages[i], TAG_STRIP_OFFSETS, 0, &plane.offset));
    DT_TRY(add_described_plane(a, (dt_bytes){(const uint8_t *)json, strlen(json)}, "Axes", plane));
  }
  return DT_OK;
}

static bool is_files_fault(dt_status status) {
  return status == DT_NOT_FOUND || status == DT_CORRUPT;
}

/* Leaves no positions if nothing gives the axes. */
static dt_status read_planes(acquisition *a, const dt_probe *probe) {
  if (!a->lacks_index) {
    forget_planes(a);
    dt_status status = read_index(a, probe);
    if (!is_files_fault(status))
      return status;
    dt_warn(a->catalog.dataset, "Only this file's pages are shown, since NDTiff.index cannot be used: %s",
            dt_last_error());
    a->lacks_index = true;
  }
  forget_planes(a);
  dt_status status = read_pages(a, probe);
  if (is_files_fault(status))
    forget_planes(a);
  return is_files_fault(status) ? DT_OK : status;
}

static uint32_t size_of(const axis *along) {
  return (uint32_t)(along->greatest - along->least + 1);
}

static size_t position_count(const acquisition *a) {
  return DT_ITEM_COUNT(a->positions, position *);
}

static dt_status open_ndtiff(dt_dataset *dataset, const dt_probe *probe) {
  if (!dataset->state) {
    if (!(dataset->state = dt_arena_alloc(&dataset->arena, 1, sizeof(acquisition))))
      return dt_out_of_memory();
    DT_TRY(dt_on_close(dataset, forget_planes, dataset->state));
  }
  acquisition *a = dataset->state;
  a->catalog = dt_catalog_start(dataset, probe);
  DT_TRY(read_planes(a, probe));
  if (!position_count(a))
    DT_TRY(dt_lay_out_without_axes(&a->catalog, probe, "NDTiff"));
  uint64_t plane_count = dt_mul(dt_mul(size_of(&a->axes[0]), size_of(&a->axes[1])), size_of(&a->axes[2]));
  /* Each position has the first page for its model. */
  for (size_t i = 0; i < position_count(a); i++) {
    const position *place = DT_ITEMS(a->positions, position *)[i];
    dt_series *series;
    DT_TRY(dt_catalog_add(&a->catalog, probe->first_page, DT_ROLE_MAIN, &series));
    series->name = place->name;
    for (dt_axis_kind kind = 0; kind < DT_AXIS_KINDS; kind++)
      dt_axes_add(&series->axes, kind, size_of(&a->axes[kind]));
    if (place->planes.count < plane_count)
      dt_warn(dataset, "Not every plane of this NDTiff was taken; the others are empty");
  }
  return dt_catalog_list(&a->catalog);
}

static dt_status open_image(dt_dataset *dataset, dt_image *image) {
  const acquisition *a = dataset->state;
  DT_TRY(dt_series_open_image(dataset, image));
  const dt_buffer *names = &a->axes[DT_AXIS_C].names;
  for (size_t c = 0; c < image->channel_count && DT_ITEM_COUNT(*names, char *) == image->channel_count; c++)
    image->channels[c].name = DT_ITEMS(*names, char *)[c];
  return DT_OK;
}

/* The pages are all laid out like the first of their file, so no other IFD need be read. */
static dt_status locate_stored(dt_dataset *dataset, const stored_plane *stored, const dt_page *model,
                               dt_plan *plan) {
  dt_tiff *tiff;
  const dt_page *page;
  uint64_t start = 0;
  DT_TRY(dt_tiff_open(dataset, stored->file, &tiff));
  DT_TRY(dt_tiff_page(tiff, 0, &page));
  if (page)
    DT_TRY(dt_tag_uint(page, TAG_STRIP_OFFSETS, 0, &start));
  if (!page || !dt_page_is_raw(page) || !dt_same_size(page, model) || stored->width != model->width ||
      stored->height != model->height || stored->offset < start)
    return dt_fail(DT_CORRUPT, "this plane differs in size or compression from the NDTiff's first");
  return dt_page_locate(page, (dt_page_view){.shift_bytes = stored->offset - start}, plan);
}

static dt_status locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  const acquisition *a = dataset->state;
  if (!position_count(a))
    return dt_series_locate(dataset, image, plane, plan);
  const dt_series *series = image->state;
  const position *place = dt_map_get(&a->positions_by_name, series->name, strlen(series->name));
  int32_t values[DT_AXIS_KINDS] = {(int32_t)plane.z, (int32_t)plane.c, (int32_t)plane.t};
  for (size_t kind = 0; kind < DT_AXIS_KINDS; kind++)
    values[kind] += a->axes[kind].least;
  const stored_plane *stored = dt_map_get(&place->planes, values, sizeof values);
  return stored ? locate_stored(dataset, stored, dt_series_first(series), plan)
                : dt_plan_add_hole(plan, plan->box);
}

static const dt_ending ENDINGS[] = {{"NDTiffStack.tif", DT_NAMES_COMMON_IMAGE}, {0}};

const dt_signs dt_ndtiff_signs = {detect, ENDINGS};

const dt_format dt_ndtiff_format = {.name = "tiff",
                                    .open = open_ndtiff,
                                    .open_image = open_image,
                                    .locate = locate,
                                    .display = dt_series_display,
                                    .metadata = dt_plain_metadata};
