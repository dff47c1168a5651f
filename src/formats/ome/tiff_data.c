#include "formats/ome/tiff_data.h"

#include <stdlib.h>

#include "base/limits.h"

static const char *const FIRST_NAMES[DT_OME_AXES] = {"FirstZ", "FirstC", "FirstT"};

static bool read_optional(const dt_xml_node *node, const char *name, uint32_t *value) {
  const char *text = dt_xml_get(node, name);
  return !text || dt_xml_uint32(text, value);
}

/* False if the element maps nothing. */
static bool read_run(dt_dataset *dataset, const dt_xml_node *node, dt_ome_run *run) {
  *run = (dt_ome_run){.count = dt_xml_get(node, "IFD") != NULL};
  bool is_valid = read_optional(node, "IFD", &run->ifd) && read_optional(node, "PlaneCount", &run->count);
  for (int axis = 0; axis < DT_OME_AXES; axis++)
    is_valid &= read_optional(node, FIRST_NAMES[axis], &run->first[axis]);
  if (!is_valid)
    dt_warn(dataset, "A TiffData element has an index or count that is not a whole number; it is ignored");
  return is_valid && node->text && (run->count || !dt_xml_get(node, "PlaneCount"));
}

static dt_status collect_image(dt_ome_set *set, const dt_xml_node *pixels, dt_ome_runs *runs) {
  runs->items = dt_arena_alloc(&set->dataset->arena, dt_xml_child_count(pixels, "TiffData") + 1ULL,
                               sizeof *runs->items);
  if (!runs->items)
    return dt_out_of_memory();
  DT_XML_EACH(node, pixels, "TiffData") {
    dt_ome_run *run = &runs->items[runs->count];
    if (!read_run(set->dataset, node, run))
      continue;
    DT_TRY(dt_ome_add_member(set, dt_xml_child(node, "UUID"), &run->member));
    if (run->member == &set->unnamed && !set->source->tiff)
      continue; /* it means "this TIFF", and the XML has been taken out of that */
    uint64_t end = (uint64_t)run->ifd + DT_MAX(run->count, 1);
    run->member->page_count = (uint32_t)DT_MIN(DT_MAX(run->member->page_count, end), UINT32_MAX);
    run->sequence = runs->count++;
  }
  return DT_OK;
}

/* A TIFF whose XML maps nothing: each image takes the IFDs after those of the one before. */
static void assume_runs(const dt_ome *ome, dt_ome_set *set, dt_ome_runs *runs) {
  dt_warn(ome->dataset, "The OME-XML has no usable TiffData; the planes are taken from the IFDs in order");
  uint64_t ifd = 0;
  for (uint32_t i = 0; i < ome->image_count && ifd < DT_MAX_IFDS; i++) {
    runs[i].items[runs[i].count++] = (dt_ome_run){.member = &set->unnamed, .ifd = (uint32_t)ifd};
    dt_ome_pixels pixels = dt_ome_read_pixels(ome, i);
    uint32_t count;
    ifd += dt_ome_count_planes(&pixels, &count) == DT_OK ? count : DT_MAX_IFDS;
  }
}

dt_status dt_ome_collect_runs(const dt_ome *ome, dt_ome_set *set, dt_ome_runs **runs_by_image) {
  dt_ome_runs *runs = dt_arena_alloc(&ome->dataset->arena, ome->image_count, sizeof *runs);
  if (!runs)
    return dt_out_of_memory();
  bool says_nothing = true;
  for (uint32_t i = 0; i < ome->image_count; i++) {
    const dt_xml_node *pixels = dt_xml_child(ome->images[i].node, "Pixels");
    DT_TRY(collect_image(set, pixels, &runs[i]));
    says_nothing &= !runs[i].count && pixels && pixels->text;
  }
  if (says_nothing && set->source->tiff)
    assume_runs(ome, set, runs);
  *runs_by_image = runs;
  return DT_OK;
}

typedef struct index_range {
  uint32_t least, greatest;
} index_range;

static index_range range_along(dt_ome_runs runs, int axis) {
  index_range range = {UINT32_MAX, 0};
  for (uint32_t i = 0; i < runs.count; i++) {
    range.least = DT_MIN(range.least, runs.items[i].first[axis]);
    range.greatest = DT_MAX(range.greatest, runs.items[i].first[axis]);
  }
  return range;
}

void dt_ome_count_along_c(dt_dataset *dataset, dt_ome_runs runs, uint32_t samples, dt_ome_pixels *pixels) {
  uint32_t *planes = pixels->planes;
  /* Micro-Manager declares one channel for two cameras, and maps a plane to each. */
  index_range range = range_along(runs, DT_OME_C);
  if (samples == 1 && !range.least && range.greatest >= pixels->size_c && range.greatest < runs.count) {
    dt_warn(dataset, "The OME-XML has a SizeC of %u, but maps planes to %u channels; all are shown",
            pixels->size_c, range.greatest + 1);
    planes[DT_OME_C] = pixels->size_c = range.greatest + 1;
  }
  if (samples == DT_MAX(pixels->samples, 1) || (samples > 1 && pixels->samples > 1))
    return;
  uint64_t mapped = 0, positions = dt_mul(planes[DT_OME_Z], planes[DT_OME_T]);
  for (uint32_t i = 0; i < runs.count; i++)
    mapped += runs.items[i].count;
  if (samples == 1 && mapped == dt_mul(positions, planes[DT_OME_C]))
    return; /* a copy that kept one band of a picture */
  planes[DT_OME_C] = pixels->size_c;
  /* The XML knows nothing of the samples. SizeC counts them, unless it maps an IFD to each index. */
  if (samples > 1 && pixels->size_c % samples == 0 && mapped < dt_mul(positions, pixels->size_c))
    planes[DT_OME_C] /= samples;
}

/* Turns the indices along an axis into those that the schema asks for. */
static void mend_axis(dt_dataset *dataset, dt_ome_runs runs, const dt_ome_pixels *pixels, int axis) {
  index_range range = range_along(runs, axis);
  if (range.greatest < pixels->planes[axis])
    return;
  uint32_t samples = axis == DT_OME_C ? pixels->size_c / DT_MAX(pixels->planes[axis], 1) : 1;
  bool counts_samples = samples > 1 && range.least == 0 && range.greatest < pixels->size_c;
  for (uint32_t i = 0; i < runs.count && counts_samples; i++)
    counts_samples = runs.items[i].first[axis] % samples == 0;
  bool counts_from_1 = range.least >= 1 && range.greatest == pixels->planes[axis];
  if (!counts_samples && !counts_from_1)
    return;
  dt_warn(dataset, "%s in TiffData counts %s; it is read accordingly", FIRST_NAMES[axis],
          counts_samples ? "samples instead of planes" : "from 1 instead of 0");
  for (uint32_t i = 0; i < runs.count; i++) {
    uint32_t *first = &runs.items[i].first[axis];
    *first = counts_samples ? *first / samples : *first - 1;
  }
}

static int by_start(const void *one, const void *other) {
  const dt_ome_run *a = one, *b = other;
  uint32_t left = a->start != b->start ? a->start : a->sequence;
  uint32_t right = a->start != b->start ? b->start : b->sequence;
  return (left > right) - (left < right);
}

/* A run that starts outside the image becomes an empty one at its end. */
static bool place(dt_ome_run *run, const dt_ome_pixels *pixels, uint32_t plane_count) {
  bool is_inside = true;
  for (int axis = 0; axis < DT_OME_AXES; axis++)
    is_inside &= run->first[axis] < pixels->planes[axis];
  run->start = is_inside ? dt_ome_plane_index(pixels, run->first) : plane_count;
  run->end = run->count && run->count < plane_count - run->start ? run->start + run->count : plane_count;
  return is_inside;
}

dt_status dt_ome_lay_out(dt_dataset *dataset, dt_ome_runs runs, const dt_ome_pixels *pixels) {
  uint32_t plane_count;
  DT_TRY(dt_ome_count_planes(pixels, &plane_count));
  for (int axis = 0; axis < DT_OME_AXES; axis++)
    mend_axis(dataset, runs, pixels, axis);
  bool is_sorted = true, is_inside = true;
  for (uint32_t i = 0; i < runs.count; i++) {
    is_inside &= place(&runs.items[i], pixels, plane_count);
    is_sorted &= !i || by_start(&runs.items[i - 1], &runs.items[i]) < 0;
  }
  if (!is_inside)
    dt_warn(dataset, "A TiffData element lies outside its image's SizeZ, SizeC or SizeT; it is ignored");
  if (!is_sorted)
    qsort(runs.items, runs.count, sizeof *runs.items, by_start);

  /* How long a file is stays unknown until it is read, so a run without a count yields to the next such run.
   */
  for (uint32_t i = runs.count, next_start = plane_count; i--;)
    if (!runs.items[i].count) {
      runs.items[i].end = next_start;
      next_start = runs.items[i].start;
    }
  uint32_t reach = 0, mapped = 0;
  for (uint32_t i = 0; i < runs.count; i++) {
    dt_ome_run *run = &runs.items[i];
    mapped += run->end - DT_MIN(DT_MAX(run->start, reach), run->end);
    run->reach = reach = DT_MAX(reach, run->end);
  }
  if (pixels->node->text)
    dt_ome_warn_of_unmapped(dataset, mapped, plane_count);
  return DT_OK;
}

const dt_ome_run *dt_ome_find_run(dt_ome_runs runs, uint32_t plane) {
  uint32_t after = 0; /* the first run that starts after the plane */
  for (uint32_t end = runs.count; after < end;) {
    uint32_t middle = after + (end - after) / 2;
    if (runs.items[middle].start <= plane)
      after = middle + 1;
    else
      end = middle;
  }
  const dt_ome_run *best = NULL;
  while (after-- && runs.items[after].reach > plane) {
    const dt_ome_run *run = &runs.items[after];
    if (run->end > plane &&
        (!best || (!run->count == !best->count ? run->sequence > best->sequence : !best->count)))
      best = run;
  }
  return best;
}
