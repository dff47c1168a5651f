/* The exports of the module that parses files. Each call leaves its answer as JSON in reply_text(), with any
 * binary parts in reply_blob(); js/worker/protocol.ts has the shapes. Offsets cross as doubles, which hold
 * them exactly. */
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/codec.h"
#include "containers/json/json.h"
#include "export.h"
#include "formats/detect.h"
#include "model/calls.h"

static dt_buffer text, blob;
static bool json_ran_out;

static void *allocate_json(size_t size) {
  void *memory = malloc(size);
  json_ran_out |= !memory;
  return memory;
}

DT_EXPORT const uint8_t *reply_text(void) {
  return text.data;
}

DT_EXPORT const uint8_t *reply_blob(void) {
  return blob.data;
}

DT_EXPORT size_t reply_blob_size(void) {
  return blob.size;
}

DT_EXPORT dt_dataset *create(const char *source_key, const double *ifd_offsets, size_t ifd_offset_count) {
  cJSON_InitHooks(&(cJSON_Hooks){allocate_json, free});
  dt_dataset *dataset = dt_dataset_create(source_key, dt_open_source);
  uint64_t *offsets = dataset ? dt_arena_alloc(&dataset->arena, ifd_offset_count, sizeof *offsets) : NULL;
  if (!offsets) {
    dt_close(dataset);
    return NULL;
  }
  for (size_t i = 0; i < ifd_offset_count; i++)
    offsets[i] = (uint64_t)ifd_offsets[i];
  dataset->ifd_offsets = offsets;
  dataset->ifd_offset_count = ifd_offset_count;
  return dataset;
}

DT_EXPORT void destroy(dt_dataset *dataset) {
  dt_close(dataset);
}

/* After a call that failed: the module that should have the source instead, or NULL. */
DT_EXPORT const char *needed_module(const dt_dataset *dataset) {
  return dataset->needed_module;
}

DT_EXPORT const char *likely_module(const dt_dataset *dataset) {
  return dataset->likely_module;
}

/* For the build. */
DT_EXPORT const uint8_t *head_bytes(void) {
  return dt_buffer_printf(&text, "%d", DT_HEAD_BYTES) == DT_OK ? text.data : NULL;
}

/* Pairs of the ending of a name and the module that it suggests, the first match counting. The build puts
 * them into the JavaScript, which picks a module before it has any. */
DT_EXPORT const uint8_t *list_endings(void) {
  dt_status status = DT_OK;
  for (const dt_known_format *known = dt_known_formats; known->signs; known++)
    for (const dt_ending *ending = known->signs->endings; ending && ending->text && status == DT_OK; ending++)
      status = dt_buffer_printf(&text, "%s[\"%s%s\",\"%s\"]", text.size ? "," : "[", ending->text,
                                ending->kind == DT_NAMES_FOLDER ? "/" : "", known->module);
  return status == DT_OK && dt_buffer_append(&text, "]", 1) == DT_OK ? text.data : NULL;
}

DT_EXPORT const char *warning(const dt_dataset *dataset, size_t index) {
  return dt_warning(dataset, index);
}

DT_EXPORT void begin(dt_dataset *dataset, uint32_t round, double round_trip_bytes, double prefetch_bytes,
                     uint32_t parallel_requests) {
  dt_buffer_free(&text);
  dt_buffer_free(&blob);
  json_ran_out = false;
  dt_files_begin(dataset->files, round);
  dt_files_set_connection(dataset->files, (dt_connection){(uint64_t)round_trip_bytes,
                                                          (uint64_t)prefetch_bytes, parallel_requests});
}

DT_EXPORT void trim(dt_dataset *dataset, double budget_bytes, uint32_t keep_round) {
  dt_files_trim(dataset->files, (uint64_t)budget_bytes, keep_round);
}

/* Takes over `data`. A negative `file_size` is unknown. */
DT_EXPORT dt_status supply(dt_dataset *dataset, const char *key, dt_part part, double offset, double wanted,
                           uint8_t *data, size_t size, double file_size) {
  dt_want want = {NULL, part, (uint64_t)offset, (uint64_t)wanted};
  dt_status status = dt_files_get(dataset->files, key, DT_ABSENCE_PROBED, &want.file);
  if (status == DT_OK)
    return dt_supply(&want, data, size, file_size < 0 ? DT_UNKNOWN_SIZE : (uint64_t)file_size);
  free(data);
  return status;
}

DT_EXPORT dt_status supply_absent(dt_dataset *dataset, const char *key, const char *reason) {
  dt_file *file;
  DT_TRY(dt_files_get(dataset->files, key, DT_ABSENCE_PROBED, &file));
  return dt_supply_absent(file, reason);
}

DT_EXPORT dt_status supply_too_long(dt_dataset *dataset, const char *key, double max_bytes) {
  dt_file *file;
  DT_TRY(dt_files_get(dataset->files, key, DT_ABSENCE_PROBED, &file));
  dt_supply_too_long(file, (uint64_t)max_bytes);
  return DT_OK;
}

/* Prints and frees `json`. */
static dt_status print_json(dt_status status, cJSON *json) {
  if (status == DT_OK && json)
    status = dt_json_keep_precision(json);
  char *printed = status == DT_OK ? cJSON_PrintUnformatted(json) : NULL;
  cJSON_Delete(json);
  if (status == DT_OK)
    status =
        !printed || json_ran_out ? dt_out_of_memory() : dt_buffer_append(&text, printed, strlen(printed));
  cJSON_free(printed);
  return status;
}

static dt_status print_request(const char *key, dt_part part, uint64_t offset, uint64_t size,
                               const char *absence) {
  static const char *const PARTS[] = {"range", "whole", "tail"};
  DT_TRY(dt_buffer_printf(&text, "{\"key\":"));
  DT_TRY(print_json(DT_OK, cJSON_CreateStringReference(key)));
  return dt_buffer_printf(&text, ",\"part\":\"%s\",\"offset\":%llu,\"length\":%llu,\"absence\":\"%s\"}",
                          PARTS[part], (unsigned long long)offset, (unsigned long long)size, absence);
}

static dt_status print_want(const dt_want *want) {
  return print_request(dt_file_key(want->file), want->part, want->offset, want->size,
                       dt_file_absence(want->file) == DT_ABSENCE_FILLED ? "filled" : "probed");
}

/* After a call that gave DT_PENDING. */
DT_EXPORT dt_status list_wants(dt_dataset *dataset) {
  size_t count;
  const dt_want *wants = dt_files_wants(dataset->files, &count);
  const dt_want *prefetch = dt_files_prefetch(dataset->files);
  if (!count)
    return dt_fail(DT_CORRUPT, "the reader waits for bytes without asking for any");
  text.size = 0;
  for (size_t i = 0; i < count; i++) {
    DT_TRY(dt_buffer_printf(&text, "%s", i ? "," : "{\"wants\":["));
    DT_TRY(print_want(&wants[i]));
  }
  DT_TRY(dt_buffer_printf(&text, "%s", prefetch ? "],\"prefetch\":" : "]"));
  if (prefetch)
    DT_TRY(print_want(prefetch));
  return dt_buffer_append(&text, "}", 1);
}

DT_EXPORT dt_status describe_dataset(dt_dataset *dataset) {
  cJSON *json = cJSON_CreateObject();
  return print_json(dt_describe_dataset(dataset, json), json);
}

DT_EXPORT dt_status describe_metadata(dt_dataset *dataset) {
  cJSON *json = cJSON_CreateObject();
  return print_json(dt_describe_metadata(dataset, json), json);
}

DT_EXPORT dt_status describe_well(dt_dataset *dataset, uint32_t plate, uint32_t well) {
  cJSON *json = cJSON_CreateObject();
  return print_json(dt_describe_well(dataset, plate, well, json), json);
}

DT_EXPORT dt_status describe_image(dt_dataset *dataset, const char *id) {
  const dt_image *image;
  DT_TRY(dt_dataset_image(dataset, id, &image));
  cJSON *json = cJSON_CreateObject();
  return print_json(dt_describe_image(image, json), json);
}

DT_EXPORT dt_status describe_rois(dt_dataset *dataset, const char *id) {
  const dt_image *image;
  DT_TRY(dt_dataset_image(dataset, id, &image));
  cJSON *json = cJSON_CreateObject();
  return print_json(dt_describe_rois(dataset, image, json), json);
}

DT_EXPORT dt_status describe_display(dt_dataset *dataset, const char *id) {
  const dt_image *image;
  dt_display display;
  DT_TRY(dt_dataset_image(dataset, id, &image));
  DT_TRY(dt_image_display(dataset, image, &display));
  DT_TRY(dt_pack_display(&display, &blob));
  const char *module = dt_display_module(&display);
  return module ? dt_buffer_printf(&text, "{\"modules\":[\"%s\"]}", module)
                : dt_buffer_printf(&text, "{\"modules\":[]}");
}

static dt_status print_box(dt_box box) {
  return dt_buffer_printf(&text, "{\"x\":%u,\"y\":%u,\"width\":%u,\"height\":%u}", box.x, box.y, box.width,
                          box.height);
}

static dt_status print_modules(uint32_t codecs) {
  const char *separator = "";
  for (uint32_t codec = 0; codec < DT_CODEC_COUNT; codec++) {
    const char *module = codecs >> codec & 1 ? dt_codec_module((dt_codec)codec) : NULL;
    if (module) {
      DT_TRY(dt_buffer_printf(&text, "%s\"%s\"", separator, module));
      separator = ",";
    }
  }
  return DT_OK;
}

static dt_status print_piece(const dt_piece *piece) {
  DT_TRY(dt_buffer_printf(&text, "{\"stored\":"));
  if (!piece->key)
    DT_TRY(dt_buffer_printf(&text, "null"));
  else if (piece->size == DT_WHOLE_FILE)
    DT_TRY(print_request(piece->key, DT_PART_WHOLE, 0, DT_MAX_CHUNK_BYTES, "filled"));
  else
    DT_TRY(print_request(piece->key, DT_PART_RANGE, piece->offset, piece->size, "error"));
  DT_TRY(dt_buffer_printf(
      &text,
      ",\"recipe\":[%zu,%zu],\"recipeHash\":\"%llx\",\"decodedBytes\":%zu,\"firstSample\":%u,"
      "\"samples\":%u,\"sourceStart\":%zu,\"sourceStride\":%zu,\"target\":",
      blob.size, blob.size + piece->recipe.size, (unsigned long long)dt_hash(piece->recipe),
      piece->decoded_bytes, piece->first_sample, piece->samples, piece->source_start, piece->source_stride));
  DT_TRY(dt_buffer_append(&blob, piece->recipe.data, piece->recipe.size));
  DT_TRY(print_box(piece->target));
  DT_TRY(dt_buffer_printf(&text, ",\"modules\":["));
  DT_TRY(print_modules(piece->codecs));
  return dt_buffer_printf(&text, "]}");
}

/* Opens an object, and leaves it open. */
static dt_status print_chunks(const dt_plan *plan, bool with_holes) {
  DT_TRY(dt_buffer_printf(&text, "{\"pieces\":["));
  for (size_t i = 0; i < DT_ITEM_COUNT(plan->pieces, dt_piece); i++) {
    DT_TRY(dt_buffer_append(&text, ",", i > 0));
    DT_TRY(print_piece(&DT_ITEMS(plan->pieces, dt_piece)[i]));
  }
  DT_TRY(dt_buffer_printf(&text, "],\"holes\":["));
  for (size_t i = 0; with_holes && i < DT_ITEM_COUNT(plan->holes, dt_box); i++) {
    DT_TRY(dt_buffer_append(&text, ",", i > 0));
    DT_TRY(print_box(DT_ITEMS(plan->holes, dt_box)[i]));
  }
  return dt_buffer_printf(&text, "]");
}

static dt_status print_mask(const dt_plan *plan) {
  const uint32_t *sizes = plan->mask_sizes;
  DT_TRY(dt_buffer_printf(&text, ",\"mask\":"));
  DT_TRY(print_chunks(plan->mask, false));
  DT_TRY(
      dt_buffer_printf(&text, ",\"sizes\":[%u,%u,%u,%u],\"box\":", sizes[0], sizes[1], sizes[2], sizes[3]));
  DT_TRY(print_box(plan->mask->box));
  return dt_buffer_printf(&text, "}");
}

static dt_status print_plan(const dt_plan *plan) {
  DT_TRY(print_chunks(plan, !plan->mask));
  for (size_t i = 0, size = dt_dtype_size(plan->dtype); plan->has_fill && i < size; i++)
    DT_TRY(
        dt_buffer_printf(&text, "%s%u%s", i ? "," : ",\"fill\":[", plan->fill[i], i + 1 < size ? "" : "]"));
  if (plan->mask)
    DT_TRY(print_mask(plan));
  else if (plan->is_shown && (plan->fill_is_absent || plan->has_stand_ins))
    DT_TRY(dt_buffer_printf(&text, ",\"%s\":true", plan->fill_is_absent ? "fillIsAbsent" : "hasStandIns"));
  return dt_buffer_printf(&text, "}");
}

DT_EXPORT dt_status locate(dt_dataset *dataset, const char *id, uint32_t level, uint32_t z, uint32_t c,
                           uint32_t t, uint32_t x, uint32_t y, uint32_t width, uint32_t height,
                           bool is_shown) {
  const dt_image *image;
  DT_TRY(dt_dataset_image(dataset, id, &image));
  dt_plan plan = {.is_shown = is_shown};
  dt_status status =
      dt_locate(dataset, image, (dt_plane){level, z, c, t}, (dt_box){x, y, width, height}, &plan);
  if (status == DT_OK)
    status = print_plan(&plan);
  dt_plan_free(&plan);
  return status;
}
