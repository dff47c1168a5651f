#include "formats/ome/tiff_image.h"

#include <string.h>

#include "formats/tiff/zoom_out.h"

enum { MAX_FILES_TRIED = 4 };

typedef struct tiff_image {
  dt_ome_set *set;
  dt_ome_runs runs;
  dt_ome_pixels pixels;
  dt_ome_plane_form form;
  const dt_page *model; /* the page that says what the pixels are; NULL if none could be read */
  dt_ome_pyramid_kind pyramid;
  uint32_t chain_step;
} tiff_image;

/* *page is NULL if the file has too few. */
static dt_status find_page(dt_ome_set *set, dt_ome_member *member, uint64_t ifd,
                           const uint32_t position[DT_OME_AXES], const dt_page **page) {
  DT_TRY(dt_ome_find_member(set, member));
  dt_ome_file *file = member->file;
  if (ifd > 0)
    DT_TRY(dt_read_index_map(set->dataset, file->first_page, &file->index_map));
  /* The map is trusted only where it agrees with the XML. */
  const dt_index_entry *entry = ifd < file->index_map.count ? &file->index_map.entries[ifd] : NULL;
  dt_tiff_expect_pages(file->tiff, member->page_count > 1 ? member->page_count : 0);
  dt_status status = entry && memcmp(entry->plane, position, sizeof entry->plane) == 0
                         ? dt_tiff_page_at(file->tiff, entry->offset, page)
                         : dt_tiff_page(file->tiff, (uint32_t)DT_MIN(ifd, UINT32_MAX), page);
  if (status != DT_OK && status != DT_PENDING && file != set->source)
    dt_prefix_error("%s", dt_file_key(file->file));
  return status;
}

static dt_status fail_at(const dt_ome_set *set, const dt_ome_member *member, uint64_t ifd, dt_status status) {
  if (status == DT_OK || status == DT_PENDING)
    return status;
  dt_prefix_error("IFD %llu", (unsigned long long)ifd);
  if (member->file != set->source)
    dt_prefix_error("%s", dt_file_key(member->file->file));
  return status;
}

static dt_status no_such_page(void) {
  return dt_fail(DT_CORRUPT, "the OME-XML maps a plane to it, but the file has fewer; it may be truncated");
}

/* The first IFD of the image in a file that is open already costs least, and fetches no sibling. */
static const dt_ome_run *cheapest_run(const dt_ome_set *set, dt_ome_runs runs) {
  const dt_ome_run *best = NULL;
  for (uint32_t i = 0; i < runs.count; i++) {
    const dt_ome_run *run = &runs.items[i];
    bool is_at_hand = run->member->file == set->source || run->member->file == set->master;
    if (is_at_hand && (!best || run->ifd < best->ifd))
      best = run;
  }
  return best ? best : runs.items;
}

/* Sets own->model and *run, trying a few files. DT_NOT_FOUND or DT_CORRUPT if none serves. */
static dt_status find_model(tiff_image *own, const dt_ome_run **run) {
  const dt_ome_member *tried[MAX_FILES_TRIED];
  dt_status status = DT_OK;
  *run = cheapest_run(own->set, own->runs);
  for (uint32_t count = 0, next = 0; count < MAX_FILES_TRIED; *run = &own->runs.items[next++]) {
    bool is_new = true;
    for (uint32_t i = 0; i < count; i++)
      is_new &= tried[i] != (*run)->member;
    if (is_new) {
      tried[count++] = (*run)->member;
      status = find_page(own->set, (*run)->member, (*run)->ifd, (*run)->first, &own->model);
      if (status == DT_OK && !own->model)
        status = fail_at(own->set, (*run)->member, (*run)->ifd, no_such_page());
      if (status != DT_NOT_FOUND && status != DT_CORRUPT)
        return status;
    }
    if (next == own->runs.count)
      break;
  }
  own->model = NULL;
  return status;
}

void dt_ome_warn_of_contradictions(dt_dataset *dataset, const dt_ome_pixels *pixels, const dt_page *page,
                                   dt_dtype page_dtype) {
  if (pixels->width && pixels->height && (pixels->width != page->width || pixels->height != page->height))
    dt_warn(dataset, "The OME-XML says %u x %u pixels, but the TIFF has %u x %u; the TIFF's size is used",
            pixels->width, pixels->height, page->width, page->height);
  dt_dtype dtype;
  if (*pixels->type &&
      (dt_widened_dtype((dt_sample_kind)pixels->kind, pixels->bits, &dtype) != DT_OK || dtype != page_dtype))
    dt_warn(dataset,
            "The OME-XML says that the pixels are %.40s, but the TIFF does not; the TIFF's type is used",
            pixels->type);
  if (pixels->samples ? pixels->samples != page->samples : pixels->size_c % page->samples)
    dt_warn(dataset, "The OME-XML and the TIFF disagree on the samples per pixel; the TIFF's %u are used",
            page->samples);
}

static dt_status read_model(const dt_ome *ome, tiff_image *own, const dt_ome_run *run, dt_ome_writer writer,
                            dt_ome_pyramid *pyramid) {
  DT_TRY(fail_at(own->set, run->member, run->ifd, dt_ome_page_form(own->model, &own->form)));
  dt_ome_warn_of_contradictions(ome->dataset, &own->pixels, own->model, own->form.dtype);
  dt_ome_count_along_c(ome->dataset, own->runs, own->model->samples, &own->pixels);
  if (dt_ome_names_dyes(&own->pixels, own->model))
    own->form = (dt_ome_plane_form){own->form.dtype, own->model->samples, 1};
  uint32_t plane_count;
  DT_TRY(dt_ome_count_planes(&own->pixels, &plane_count));
  /* Where each member of a set has one plane, libvips and GDAL may have put its levels after it. */
  bool is_lone_plane = run->count == 1 && run->member->page_count == 1 && own->model->tiled;
  if (is_lone_plane) {
    own->chain_step = 1;
  } else if (run->member->file == own->set->master && run->ifd < plane_count &&
             writer == DT_OME_LEGACY_PYRAMID) {
    own->chain_step = plane_count;
    run->member->page_count = 0;
    dt_tiff_expect_pages(own->model->tiff, 0);
  } else if (own->runs.count == 1 && !run->count && ome->image_count == 1) {
    run->member->page_count = plane_count;
  }
  dt_ome_pyramid_hints hints = {writer, run->ifd, own->chain_step};
  return dt_ome_find_pyramid(ome->dataset, own->model, own->form, hints, pyramid);
}

/* Without a page the image still opens, as the XML describes it, and each read says what is missing. */
static dt_status trust_xml(const dt_ome *ome, tiff_image *own, dt_ome_pyramid *pyramid) {
  dt_warn(ome->dataset, "An image's size and type are taken from the OME-XML alone, because %s",
          dt_last_error());
  const dt_ome_pixels *pixels = &own->pixels;
  bool is_uniform = pixels->samples && pixels->size_c % pixels->samples == 0;
  pyramid->kind = DT_OME_SUB_IFDS;
  pyramid->count = 1;
  return dt_ome_claimed_form(pixels, is_uniform ? pixels->samples : 1, &own->form, pyramid->levels);
}

dt_status dt_ome_open_tiff_image(const dt_ome *ome, uint32_t index, dt_ome_set *set, dt_ome_runs runs,
                                 dt_ome_writer writer, dt_image *image) {
  tiff_image own = {.set = set, .runs = runs, .pixels = dt_ome_read_pixels(ome, index)};
  dt_ome_pyramid pyramid;
  const dt_ome_run *run;
  uint64_t orientation = 1;
  dt_status status = find_model(&own, &run);
  if (status == DT_NOT_FOUND || status == DT_CORRUPT) {
    DT_TRY(trust_xml(ome, &own, &pyramid));
  } else {
    DT_TRY(status);
    DT_TRY(read_model(ome, &own, run, writer, &pyramid));
    DT_TRY(dt_tag_forgive(own.model, dt_tag_uint(own.model, TAG_ORIENTATION, 0, &orientation)));
  }
  DT_TRY(dt_ome_lay_out(ome->dataset, runs, &own.pixels));
  own.pyramid = pyramid.kind;
  image->orientation = (uint32_t)orientation;
  if (!(image->state = dt_arena_copy(&ome->dataset->arena, &own, sizeof own)))
    return dt_out_of_memory();
  DT_TRY(dt_ome_finish_image(ome, index, &own.pixels, own.form, pyramid.levels, pyramid.count, image));
  if (own.model)
    dt_warn_if_slow_to_zoom_out(ome->dataset, image);
  return DT_OK;
}

static dt_status check_page(const tiff_image *own, const dt_page *page, const dt_level *level) {
  dt_ome_plane_form form;
  DT_TRY(dt_ome_page_form(page, &form));
  if (page->width != level->width || page->height != level->height)
    return dt_fail(DT_CORRUPT, "it has %u x %u pixels, but the image that the OME-XML puts it in has %u x %u",
                   page->width, page->height, level->width, level->height);
  if (!dt_ome_page_has_form(page, own->form))
    return dt_fail(DT_CORRUPT, "its samples differ in type or number from the rest of its image");
  return DT_OK;
}

/* `page` is the plane's own, or in a legacy pyramid the level's. */
static dt_status locate_in_page(const dt_image *image, const dt_page *page, dt_plane plane, dt_plan *plan) {
  const tiff_image *own = image->state;
  const dt_level *level = &image->levels[plane.level];
  dt_page_view view = {.channel = plane.c % own->form.channels};
  DT_TRY(check_page(own, page, own->pyramid == DT_OME_CHAIN ? level : image->levels));
  if (own->pyramid == DT_OME_JPEG2000) {
    view.jpeg2000_reduce = plane.level;
  } else if (own->pyramid == DT_OME_SUB_IFDS && plane.level) {
    DT_TRY(dt_ome_sub_page(page, level, &page));
    DT_TRY(check_page(own, page, level));
  }
  dt_page seen = dt_ome_page_as(page, own->form);
  return dt_page_locate(&seen, view, plan);
}

dt_status dt_ome_locate_in_tiff(const dt_image *image, dt_plane plane, dt_plan *plan) {
  const tiff_image *own = image->state;
  uint32_t position[DT_OME_AXES] = {plane.z, plane.c / own->form.channels, plane.t};
  uint32_t index = dt_ome_plane_index(&own->pixels, position);
  const dt_ome_run *run = dt_ome_find_run(own->runs, index);
  if (!run)
    return dt_ome_unmapped_plane(&own->pixels);
  uint64_t ifd = (uint64_t)run->ifd + (index - run->start);
  bool is_chained = own->pyramid == DT_OME_CHAIN && plane.level;
  if (is_chained)
    ifd += (uint64_t)plane.level * own->chain_step;
  const dt_page *page;
  DT_TRY(find_page(own->set, run->member, ifd, position, &page));
  if (page || run->count || is_chained)
    return fail_at(own->set, run->member, ifd,
                   page ? locate_in_page(image, page, plane, plan) : no_such_page());
  dt_warn(own->set->dataset, "A file has fewer IFDs than its image has planes; the rest read as 0");
  return DT_OK;
}

dt_status dt_ome_tiff_display(const dt_image *image, dt_display *display) {
  const tiff_image *own = image->state;
  if (!own->model)
    return DT_OK;
  dt_page seen = dt_ome_page_as(own->model, own->form);
  DT_TRY(dt_page_display(&seen, display));
  bool has_dyes = seen.photometric != own->model->photometric;
  if ((own->pixels.planes[DT_OME_C] == 1 && !has_dyes) || image->samples > 1)
    return DT_OK;
  /* With several channels, a palette is one channel's false colour, and channel 1 is nobody's alpha. */
  *display =
      (dt_display){.model = display->model == DT_MODEL_MIN_IS_WHITE ? display->model : DT_MODEL_INTENSITY,
                   .bits = display->bits};
  return DT_OK;
}
