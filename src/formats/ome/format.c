/* OME-TIFF and OME-XML, which differ only in the file that is opened. */
#include <string.h>

#include "formats/formats.h"
#include "formats/ome/claims.h"
#include "formats/ome/stand_in.h"
#include "formats/ome/tiff_image.h"

/* One file's XML, read at most once. */
typedef struct loaded_xml {
  dt_xml_reader *reader;
  dt_xml tree;
  bool is_parsed;
  dt_ome *ome;
} loaded_xml;

typedef struct ome_state {
  dt_catalog copy; /* has the images if the XML does not fit the pages; else empty */
  dt_ome_claims claims;
  dt_ome_set set;
  dt_ome_writer writer;
  loaded_xml own, master;
  dt_ome *written; /* the XML that the files hold; NULL if there is none to be had */
  dt_ome *ome;     /* the XML that describes the images: that one, or a stand-in */
  dt_ome_runs *runs;
} ome_state;

static dt_bytes text_bytes(const char *text) {
  return (dt_bytes){(const uint8_t *)text, strlen(text)};
}

static bool is_omero_pyramid(const dt_probe *probe) {
  static const char MARK[] = "OmeroPixelsPyramid";
  return strncmp(probe->description, MARK, strlen(MARK)) == 0;
}

static bool detect_tiff(const dt_probe *probe) {
  return probe->tiff && (dt_xml_has_root(text_bytes(probe->description), "OME") || is_omero_pyramid(probe) ||
                         dt_index_map_offset(probe->head));
}

static bool detect_xml(const dt_probe *probe) {
  return !probe->tiff && dt_xml_has_root(probe->head, "OME");
}

static dt_status parse(dt_dataset *dataset, const dt_ome_file *file, loaded_xml *xml) {
  if (file->tiff) {
    dt_bytes bytes;
    DT_TRY(dt_tag_bytes(file->first_page, TAG_DESCRIPTION, &bytes));
    return dt_xml_parse(&dataset->arena, dt_ome_policy, bytes, &xml->tree);
  }
  if (!xml->reader) {
    dt_xml_reader *reader;
    DT_TRY(dt_xml_reader_create(&dataset->arena, dt_ome_policy, &reader));
    DT_TRY(dt_on_close(dataset, dt_xml_reader_free, reader));
    xml->reader = reader;
  }
  return dt_xml_read(xml->reader, file->file, &xml->tree);
}

static dt_status load(dt_dataset *dataset, const dt_ome_file *file, loaded_xml *xml) {
  if (xml->ome)
    return DT_OK;
  if (!xml->is_parsed)
    DT_TRY(parse(dataset, file, xml));
  xml->is_parsed = true;
  dt_ome *ome;
  DT_TRY(dt_ome_adopt(dataset, &xml->tree, &ome));
  ome->file = file->tiff ? NULL : file->file;
  xml->ome = ome;
  return DT_OK;
}

static bool describes_pixels(const dt_ome *ome) {
  for (uint32_t i = 0; i < ome->image_count; i++)
    if (dt_xml_child(ome->images[i].node, "Pixels"))
      return true;
  return false;
}

/* Sets state->written, and the master if that is another file. */
static dt_status load_written(dt_dataset *dataset, ome_state *state) {
  dt_ome_set *set = &state->set;
  DT_TRY(load(dataset, set->source, &state->own));
  state->written = state->own.ome;
  const dt_xml_node *binary_only = dt_xml_child(state->written->root, "BinaryOnly");
  if (!binary_only || describes_pixels(state->written))
    return DT_OK;
  dt_ome_file *master;
  DT_TRY(dt_ome_find_master(set, binary_only, &master));
  dt_status status = load(dataset, master, &state->master);
  if (status == DT_OK && !describes_pixels(state->master.ome))
    status = dt_fail(DT_CORRUPT, "the metadata file describes no image");
  if (status != DT_OK && status != DT_PENDING)
    dt_prefix_error("%s", dt_file_key(master->file));
  DT_TRY(status);
  state->written = state->master.ome;
  set->master = master;
  return DT_OK;
}

/* A TIFF's pixels can be shown without the XML, though not with their meaning. */
static dt_status choose_document(dt_dataset *dataset, ome_state *state, const dt_probe *probe) {
  dt_ome_file *source = state->set.source;
  if (state->writer == DT_OME_OMERO_PYRAMID)
    return dt_ome_stand_in(dataset, source, true, &state->ome);
  dt_status status =
      source->tiff && !dt_xml_has_root(text_bytes(probe->description), "OME")
          ? dt_fail(DT_CORRUPT, "the file has no OME-XML; the acquisition may have been interrupted")
          : load_written(dataset, state);
  if (status == DT_OK && source->tiff && !describes_pixels(state->written))
    status = dt_fail(DT_CORRUPT, "the OME-XML describes no image");
  if (status == DT_OK)
    state->ome = state->written;
  if (!source->tiff || (status != DT_CORRUPT && status != DT_NOT_FOUND && status != DT_UNSUPPORTED))
    return status;
  dt_warn(dataset, "Only this file's pages are shown, %s: %s",
          dt_index_map_offset(probe->head) ? "as its Micro-Manager index lists them" : "along z",
          dt_last_error());
  return dt_ome_stand_in(dataset, source, false, &state->ome);
}

/* Where the opened TIFF is not as its XML says, its own structure counts. */
static dt_status check_claims(dt_dataset *dataset, ome_state *state, const dt_probe *probe) {
  state->copy = dt_catalog_start(dataset, probe);
  if (!probe->tiff || state->ome != state->written)
    return DT_OK;
  DT_TRY(dt_ome_recognise_by_index(state->ome, &state->set, state->runs));
  state->claims = dt_ome_read_claims(state->ome, &state->set, state->runs);
  if (!dt_index_map_offset(probe->head))
    return dt_ome_lay_out_copy(&state->copy, probe, state->ome, &state->set, &state->claims,
                               probe->first_page->sub_page_count || state->writer == DT_OME_LEGACY_PYRAMID);
  bool exceeds = false;
  if (state->claims.is_one_file || state->claims.page_count)
    DT_TRY(dt_index_map_exceeds(probe->head, probe->first_page, &state->set.source->index_map,
                                state->claims.page_count, &exceeds));
  if (!exceeds)
    return DT_OK;
  if (!state->claims.is_one_file) {
    dt_warn(dataset,
            "Micro-Manager's index lists planes that the OME-XML leaves out, and they are not shown");
    return DT_OK;
  }
  dt_warn(dataset,
          "The OME-XML leaves planes out, so they are all shown as Micro-Manager's index lists them");
  dt_ome *listed;
  DT_TRY(dt_ome_stand_in(dataset, state->set.source, false, &listed));
  DT_TRY(dt_ome_collect_runs(listed, &state->set, &state->runs));
  state->ome = listed;
  return DT_OK;
}

static bool is_copy(const ome_state *state) {
  return state->copy.series_count > 0;
}

static dt_status open_dataset(dt_dataset *dataset, const dt_probe *probe) {
  if (!dataset->state && !(dataset->state = dt_arena_alloc(&dataset->arena, 1, sizeof(ome_state))))
    return dt_out_of_memory();
  ome_state *state = dataset->state;
  if (is_omero_pyramid(probe))
    state->writer = DT_OME_OMERO_PYRAMID;
  else if (strstr(probe->software, "Faas"))
    state->writer = DT_OME_LEGACY_PYRAMID;
  DT_TRY(dt_ome_set_begin(&state->set, dataset, probe));
  if (!state->ome)
    DT_TRY(choose_document(dataset, state, probe));
  if (!state->runs)
    DT_TRY(dt_ome_collect_runs(state->ome, &state->set, &state->runs));
  DT_TRY(dt_ome_set_settle(&state->set));
  DT_TRY(check_claims(dataset, state, probe));

  if (state->writer == DT_OME_OMERO_PYRAMID)
    dataset->format_name = "tiff";
  else if (state->set.members)
    dataset->format_name = dt_ome_tiff_format.name;
  if (is_copy(state))
    return dt_catalog_list(&state->copy);
  for (uint32_t i = 0; i < state->ome->image_count; i++)
    DT_TRY(
        dt_list_image(dataset, state->ome->images[i].ref.name, state->ome->images[i].ref.id, DT_ROLE_MAIN));
  return dt_ome_list_plates(state->ome);
}

/* Which Image of the XML this is; past the last if none. */
static uint32_t index_of(const ome_state *state, const dt_image *image) {
  uint32_t index = UINT32_MAX;
  dt_xml_uint32(image->id, &index);
  if (is_copy(state))
    return index ? UINT32_MAX : state->claims.image;
  return index;
}

static bool is_in_tiff(const ome_state *state, const dt_image *image) {
  return state->runs[index_of(state, image)].count > 0;
}

/* The XML's pixel size outranks the tags, and its channels hold only if the copy starts with the first. */
static dt_status open_copy(dt_dataset *dataset, const ome_state *state, dt_image *image) {
  DT_TRY(dt_series_open_image(dataset, image));
  uint32_t index = index_of(state, image);
  if (index == UINT32_MAX)
    return DT_OK;
  dt_ome_warn_of_contradictions(dataset, &state->claims.pixels, dt_series_first(image->state), image->dtype);
  memset(image->pixel_size_um, 0, sizeof image->pixel_size_um);
  DT_TRY(dt_ome_describe_image(state->ome, index, image));
  if (!state->claims.is_first_plane)
    memset(image->channels, 0, image->channel_count * sizeof *image->channels);
  return DT_OK;
}

static dt_status open_image(dt_dataset *dataset, dt_image *image) {
  ome_state *state = dataset->state;
  if (is_copy(state))
    return open_copy(dataset, state, image);
  uint32_t index = index_of(state, image);
  if (index >= state->ome->image_count)
    return dt_fail(DT_ARGUMENT, "there is no image \"%.40s\"", image->id);
  if (!is_in_tiff(state, image))
    return dt_ome_open_bin_data(state->ome, index, image);
  return dt_ome_open_tiff_image(state->ome, index, &state->set, state->runs[index], state->writer, image);
}

static dt_status locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  if (is_copy(dataset->state))
    return dt_series_locate(dataset, image, plane, plan);
  return is_in_tiff(dataset->state, image) ? dt_ome_locate_in_tiff(image, plane, plan)
                                           : dt_ome_locate_bin_data(image, plane, plan);
}

static dt_status display(dt_dataset *dataset, const dt_image *image, dt_display *result) {
  if (is_copy(dataset->state))
    return dt_series_display(dataset, image, result);
  return is_in_tiff(dataset->state, image) ? dt_ome_tiff_display(image, result) : DT_OK;
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  ome_state *state = dataset->state;
  if (state->set.source->tiff)
    DT_TRY(dt_page_metadata(state->set.source->first_page, object));
  if (!state->written)
    return DT_OK;
  if (state->set.master->tiff)
    DT_TRY(dt_tag_text(state->set.master->first_page, TAG_DESCRIPTION, &state->written->text));
  return dt_ome_add_metadata(state->written, object);
}

static dt_status rois(dt_dataset *dataset, const dt_image *image, cJSON *features) {
  const ome_state *state = dataset->state;
  return dt_ome_add_rois(state->ome, index_of(state, image), features);
}

static dt_status well_fields(dt_dataset *dataset, uint32_t plate, uint32_t well, dt_buffer *fields) {
  const ome_state *state = dataset->state;
  return dt_ome_well_fields(state->ome, plate, well, fields);
}

#define OME_FORMAT(format_name)                                                                              \
  {                                                                                                          \
    .name = (format_name), .open = open_dataset, .open_image = open_image, .locate = locate,                 \
    .display = display, .metadata = metadata, .rois = rois, .well_fields = well_fields                       \
  }

static const dt_ending TIFF_ENDINGS[] = {{".companion.ome", DT_NAMES_SET},
                                         {".ome.tif", DT_NAMES_SET},
                                         {".ome.tiff", DT_NAMES_SET},
                                         {".ome.btf", DT_NAMES_IMAGE},
                                         {0}};
static const dt_ending XML_ENDINGS[] = {{".ome", DT_NAMES_ANYTHING}, {".ome.xml", DT_NAMES_ANYTHING}, {0}};

const dt_signs dt_ome_tiff_signs = {detect_tiff, TIFF_ENDINGS};
const dt_signs dt_ome_xml_signs = {detect_xml, XML_ENDINGS};

const dt_format dt_ome_tiff_format = OME_FORMAT("ome-tiff");
const dt_format dt_ome_xml_format = OME_FORMAT("ome-xml");
