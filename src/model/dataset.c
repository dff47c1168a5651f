#include "model/calls.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"

enum { WARNING_BYTES = 768 };

typedef struct cleanup_entry {
  void (*run)(void *);
  void *object;
} cleanup_entry;

dt_dataset *dt_dataset_create(const char *source_key, dt_opener *open) {
  dt_dataset *dataset = calloc(1, sizeof *dataset);
  if (!dataset)
    return NULL;
  dataset->open = open;
  dataset->files = dt_files_create();
  dataset->source_key = dt_arena_copy(&dataset->arena, source_key, strlen(source_key));
  if (dataset->files && dataset->source_key)
    return dataset;
  dt_close(dataset);
  return NULL;
}

void dt_close(dt_dataset *dataset) {
  if (!dataset)
    return;
  const cleanup_entry *cleanups = DT_ITEMS(dataset->cleanups, cleanup_entry);
  for (size_t i = DT_ITEM_COUNT(dataset->cleanups, cleanup_entry); i-- > 0;)
    cleanups[i].run(cleanups[i].object);
  dt_buffer_free(&dataset->cleanups);
  dt_buffer_free(&dataset->listed);
  dt_buffer_free(&dataset->warnings);
  dt_files_destroy(dataset->files);
  dt_arena_free(&dataset->arena);
  free(dataset);
}

dt_status dt_on_close(dt_dataset *dataset, void (*cleanup)(void *), void *object) {
  cleanup_entry entry = {cleanup, object};
  dt_status status = dt_buffer_append(&dataset->cleanups, &entry, sizeof entry);
  if (status != DT_OK)
    cleanup(object);
  return status;
}

const char *dt_format_name(const dt_dataset *dataset) {
  return dataset->format_name;
}

size_t dt_image_count(const dt_dataset *dataset) {
  return DT_ITEM_COUNT(dataset->listed, dt_listed_image);
}

const char *dt_warning(const dt_dataset *dataset, size_t index) {
  return index < DT_ITEM_COUNT(dataset->warnings, char *) ? DT_ITEMS(dataset->warnings, char *)[index] : NULL;
}

void dt_warn(dt_dataset *dataset, const char *format, ...) {
  size_t count = DT_ITEM_COUNT(dataset->warnings, char *);
  if (count > DT_MAX_WARNINGS)
    return;
  char text[WARNING_BYTES];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  for (size_t i = 0; i < count; i++)
    if (strcmp(dt_warning(dataset, i), text) == 0)
      return;
  const char *kept = count < DT_MAX_WARNINGS ? dt_arena_copy(&dataset->arena, text, strlen(text))
                                             : "There are more warnings, which are not listed.";
  if (kept)
    (void)dt_buffer_append(&dataset->warnings, (const void *)&kept, sizeof kept);
}

dt_status dt_list_image(dt_dataset *dataset, const char *name, const char *id, dt_role role) {
  if (dt_image_count(dataset) >= DT_MAX_IMAGES)
    return dt_fail(DT_LIMIT, "there are more images than the limit of %u", DT_MAX_IMAGES);
  name = name ? name : "";
  dt_listed_image listed = {
      {dt_arena_copy(&dataset->arena, name, strlen(name)), dt_arena_copy(&dataset->arena, id, strlen(id))},
      role};
  if (!listed.ref.name || !listed.ref.id)
    return dt_out_of_memory();
  return dt_buffer_append(&dataset->listed, &listed, sizeof listed);
}

/* Puts main images first, and makes each listed name known under its id. */
static dt_status finish_list(dt_dataset *dataset) {
  size_t count = dt_image_count(dataset), placed = 0;
  dt_listed_image *listed = DT_ITEMS(dataset->listed, dt_listed_image);
  const dt_listed_image *original = (void *)dt_arena_copy(&dataset->arena, listed, dataset->listed.size);
  if (!original)
    return dt_out_of_memory();
  for (int wants_main = 1; wants_main >= 0; wants_main--)
    for (size_t i = 0; i < count; i++)
      if ((original[i].role == DT_ROLE_MAIN) == wants_main)
        listed[placed++] = original[i];
  for (size_t i = 0; i < count; i++) {
    dt_image_ref *ref = &listed[i].ref;
    DT_TRY(dt_map_put(&dataset->listed_by_id, &dataset->arena, ref->id, strlen(ref->id), ref));
  }
  return DT_OK;
}

dt_status dt_dataset_open(dt_dataset *dataset) {
  if (dataset->is_open)
    return DT_OK;
  DT_TRY(dataset->open(dataset));
  DT_TRY(finish_list(dataset));
  dataset->is_open = true;
  return DT_OK;
}
