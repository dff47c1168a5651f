/* Zarr and OME-Zarr as a format. */
#include "formats/formats.h"

#include "base/text.h"
#include "formats/zarr/ngff.h"

/* A pyramid that halves 32,768 pixels down to one tile. */
enum { USUAL_LEVELS = 8 };

static bool detect(const dt_probe *probe) {
  return dt_zip_detect(probe->head) || dt_zarr_is_metadata(probe->key);
}

static dt_status open(dt_dataset *dataset, const dt_probe *probe) {
  dt_zarr *zarr = dataset->state;
  dt_zarr_store *store = zarr ? zarr->store : NULL;
  dt_status status = dt_zarr_open_store(dataset, probe, &store);
  if (store && !zarr) {
    zarr = dt_arena_alloc(&dataset->arena, 1, sizeof *zarr);
    if (!zarr)
      return dt_out_of_memory();
    bool was_probed =
        !probe->file && *probe->key && !dt_zarr_is_metadata(probe->key) && !dt_ends_with(probe->key, ".zarr");
    /* That, or a shard's index, leaves a collection no round trip for its first image's levels. */
    *zarr = (dt_zarr){.dataset = dataset,
                      .store = store,
                      .was_probed_as_file = was_probed,
                      .expected_levels = was_probed || store->version == 3 ? USUAL_LEVELS : 0};
    dataset->state = zarr;
  }
  return status == DT_OK ? dt_zarr_list_root(zarr) : status;
}

static dt_status locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  const dt_zarr *zarr = dataset->state;
  const dt_zarr_image *state = image->state;
  return dt_zarr_locate(zarr->store, &state->levels[plane.level].array, plane, plan);
}

static dt_status rois(dt_dataset *dataset, const dt_image *image, cJSON *features) {
  const dt_zarr *zarr = dataset->state;
  dt_zarr_id id;
  DT_TRY(dt_zarr_parse_id(image->id, &id));
  return id.kind == DT_ZARR_SERIES && zarr->ome ? dt_ome_add_rois(zarr->ome, id.number, features) : DT_OK;
}

static dt_status well_fields(dt_dataset *dataset, uint32_t plate, uint32_t well, dt_buffer *fields) {
  (void)plate;
  const dt_ngff_well *read;
  DT_TRY(dt_ngff_read_well(dataset->state, dt_ngff_well_name(dataset, well), &read));
  for (uint32_t i = 0; i < read->field_count; i++)
    DT_TRY(dt_buffer_append(fields, &read->fields[i].ref, sizeof read->fields[i].ref));
  return DT_OK;
}

static const dt_ending ENDINGS[] = {
    {"zarr.json", DT_NAMES_MARKER}, {".zattrs", DT_NAMES_MARKER}, {".zmetadata", DT_NAMES_MARKER},
    {".zarray", DT_NAMES_MARKER},   {".zgroup", DT_NAMES_MARKER}, {".ozx", DT_NAMES_IMAGE},
    {".zip", DT_NAMES_ANYTHING},    {".zarr", DT_NAMES_FOLDER},   {0}};

const dt_signs dt_zarr_signs = {detect, ENDINGS};

const dt_format dt_zarr_format = {.name = "zarr",
                                  .open = open,
                                  .open_image = dt_zarr_open_image,
                                  .locate = locate,
                                  .display = dt_zarr_display,
                                  .metadata = dt_zarr_metadata,
                                  .rois = rois,
                                  .well_fields = well_fields};
