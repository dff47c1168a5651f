/* "plate" and "well". Opening a plate reads none of its wells. */
#include "formats/zarr/ngff.h"

#include <string.h>

/* A plate's rows or its columns. */
typedef struct lines {
  const char **names;
  uint32_t count;
  dt_map by_name; /* to the element of `names` */
} lines;

static dt_status read_lines(dt_arena *arena, const cJSON *list, lines *lines) {
  lines->names = (const char **)dt_arena_alloc(arena, dt_json_length(list) + 1, sizeof *lines->names);
  if (!lines->names)
    return dt_out_of_memory();
  DT_JSON_EACH(entry, list) {
    const char *name = dt_ngff_name(arena, cJSON_IsObject(entry) ? dt_json_get(entry, "name") : entry);
    if (!name)
      name = "";
    lines->names[lines->count] = name;
    DT_TRY(dt_map_put(&lines->by_name, arena, name, strlen(name), (void *)&lines->names[lines->count++]));
  }
  return DT_OK;
}

/* By the stated index, which versions before 0.4 lack, or else by the name in the well's path. */
static bool find_line(dt_dataset *dataset, const lines *lines, const cJSON *stated, const char *name,
                      size_t name_bytes, uint32_t *index) {
  const char **named = (const char **)dt_map_get(&lines->by_name, name, name_bytes);
  if (lines->count && dt_json_index(stated, lines->count - 1, index)) {
    if (named && strcmp(*named, lines->names[*index]) != 0)
      dt_warn(dataset, "The paths of some wells contradict their rowIndex and columnIndex, which were used");
    return true;
  }
  if (named && stated)
    dt_warn(dataset, "Some wells have an invalid rowIndex or columnIndex, and were placed by their paths");
  if (named)
    *index = (uint32_t)(named - lines->names);
  return named != NULL;
}

static bool place_well(dt_dataset *dataset, const cJSON *entry, const char *path, const lines *rows,
                       const lines *columns, dt_well *well) {
  size_t row_bytes = strcspn(path, "/");
  const char *column = path + row_bytes + (path[row_bytes] != 0);
  return *path && find_line(dataset, rows, dt_json_get(entry, "rowIndex"), path, row_bytes, &well->row) &&
         find_line(dataset, columns, dt_json_get(entry, "columnIndex"), column, strcspn(column, "/"),
                   &well->column);
}

dt_status dt_ngff_list_plate(dt_zarr *zarr, const cJSON *plate) {
  dt_dataset *dataset = zarr->dataset;
  const cJSON *entries = dt_json_get(plate, "wells");
  lines rows = {0}, columns = {0};
  DT_TRY(read_lines(&dataset->arena, dt_json_get(plate, "rows"), &rows));
  DT_TRY(read_lines(&dataset->arena, dt_json_get(plate, "columns"), &columns));
  dt_plate *described = dt_arena_alloc(&dataset->arena, 1, sizeof *described);
  dt_well *wells = dt_arena_alloc(&dataset->arena, dt_json_length(entries) + 1, sizeof *wells);
  if (!described || !wells)
    return dt_out_of_memory();
  uint32_t count = 0;
  DT_JSON_EACH(entry, entries) {
    const char *path = dt_json_text(entry, "path", "");
    if (place_well(dataset, entry, path, &rows, &columns, &wells[count])) {
      DT_TRY(dt_zarr_list(zarr, path, (dt_zarr_id){DT_ZARR_FIRST_FIELD, 0, path}));
      count++;
    } else {
      dt_warn(dataset, "The well \"%.80s\" was left out: it has no path, or no place on the plate", path);
    }
  }
  if (!count)
    return dt_fail(DT_CORRUPT, "the plate has no well with a path, a row and a column");
  *described = (dt_plate){.name = dt_json_text(plate, "name", ""),
                          .rows = rows.names,
                          .columns = columns.names,
                          .wells = wells,
                          .row_count = rows.count,
                          .column_count = columns.count,
                          .well_count = count};
  dataset->plates = described;
  dataset->plate_count = 1;
  return DT_OK;
}

const char *dt_ngff_well_name(const dt_dataset *dataset, uint32_t well) {
  return DT_ITEMS(dataset->listed, dt_listed_image)[well].ref.name;
}

static dt_status add_field(dt_arena *arena, const char *path, const cJSON *acquisition, dt_ngff_well *well) {
  dt_image_ref ref = {dt_arena_copy(arena, path, strlen(path)),
                      dt_zarr_keep_id(arena, (dt_zarr_id){DT_ZARR_MULTISCALE, 0, path})};
  well->fields[well->field_count++] = (dt_ngff_field){ref, acquisition};
  return ref.name && ref.id ? DT_OK : dt_out_of_memory();
}

/* Without `entries`, the fields are the first `count` numbered groups. */
static dt_status add_fields(dt_arena *arena, const char *folder, const cJSON *entries, uint32_t count,
                            dt_ngff_well *well) {
  dt_zarr_path path;
  DT_JSON_EACH(entry, entries) {
    const char *name = dt_ngff_name(arena, dt_json_get(entry, "path"));
    if (!name)
      return dt_fail(DT_CORRUPT, "a field of the well \"%s\" has no path", folder);
    DT_TRY(dt_zarr_join(folder, name, path));
    DT_TRY(add_field(arena, path, dt_json_get(entry, "acquisition"), well));
  }
  while (well->field_count < count) {
    DT_TRY(dt_zarr_join_number(folder, well->field_count, path));
    DT_TRY(add_field(arena, path, NULL, well));
  }
  return DT_OK;
}

static dt_status find_fields(dt_zarr *zarr, const char *folder, const cJSON **entries, uint32_t *count) {
  const cJSON *attributes = NULL;
  dt_zarr_path first;
  DT_TRY(dt_zarr_join_number(folder, 0, first));
  dt_status status = dt_zarr_attributes(zarr->store, folder, DT_ZARR_NAMED, &attributes);
  if (status == DT_PENDING)
    dt_zarr_foresee_image(zarr, first);
  if (status != DT_NOT_FOUND)
    DT_TRY(status);
  *entries = dt_json_get(dt_ngff_get(attributes, "well"), "images");
  *count = dt_json_length(*entries);
  if (*count)
    return dt_ngff_check_length(*entries, "fields");
  DT_TRY(dt_zarr_count_numbered(zarr, folder, count));
  if (!*count)
    return dt_fail(DT_NOT_FOUND, "the well \"%s\" is missing, or has no fields", folder);
  dt_warn(zarr->dataset,
          "A well has no \"well\" metadata to list its fields, so its numbered groups were used");
  return DT_OK;
}

dt_status dt_ngff_read_well(dt_zarr *zarr, const char *name, const dt_ngff_well **well) {
  *well = dt_map_get(&zarr->wells, name, strlen(name));
  if (*well)
    return DT_OK;
  dt_arena *arena = &zarr->dataset->arena;
  dt_zarr_path folder;
  const cJSON *entries;
  uint32_t count;
  DT_TRY(dt_zarr_join("", name, folder));
  DT_TRY(find_fields(zarr, folder, &entries, &count));
  dt_ngff_well *read = dt_arena_alloc(arena, sizeof *read + (uint64_t)count * sizeof *read->fields, 1);
  if (!read)
    return dt_out_of_memory();
  DT_TRY(add_fields(arena, folder, entries, count, read));
  *well = read;
  return dt_map_put(&zarr->wells, arena, name, strlen(name), read);
}
