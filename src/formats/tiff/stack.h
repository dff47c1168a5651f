/* Holding what a file says of its planes against the pages that it has. Programs copy the first page's
 * description into whatever they write, so where the two disagree the pages count. */
#ifndef DT_FORMATS_TIFF_STACK_H
#define DT_FORMATS_TIFF_STACK_H

#include "formats/tiff/layout.h"

/* The start of a chain, as far as it can be seen without a round trip. */
typedef struct dt_glance {
  uint32_t planes; /* the first page, and those after it that are like it */
  enum {
    DT_THEN_END,
    DT_THEN_DAMAGE,
    DT_THEN_UNSEEN, /* the chain goes on, out of sight */
    DT_THEN_OTHER
  } then;
  const dt_page *other; /* for DT_THEN_OTHER */
} dt_glance;

/* Looks at the pages in the file's head and, if `wants_second`, at the second wherever it lies. What else
 * happens to be cached does not count, so that a file opens in the same way over any connection. */
dt_status dt_glance_at_chain(const dt_probe *probe, bool wants_second, dt_glance *glance);

/* Adds the images of a file that claims to start with so many planes, the first image being these. A long
 * chain that bears the claim out is not parsed. Unless the claim `is_doubtful`, nor is it walked where that
 * is the only way to its end. */
dt_status dt_lay_out_stack(dt_catalog *catalog, const dt_probe *probe, uint64_t claimed, bool is_doubtful,
                           dt_layout_rules rules);

/* For a series whose first page is said to have so many planes behind it. If there is room for them before
 * the next IFD, they are the series, and its other pages become another. */
dt_status dt_find_planes_behind(dt_catalog *catalog, dt_series *series, uint64_t claimed);

/* Gives a series the axes that `source`, such as "The ImageJ description", states for its pages. If it has
 * more or fewer, this warns and resizes the slowest axis. Pages that do not fill that evenly stay along z,
 * unless the file is damaged. */
void dt_fit_axes(dt_catalog *catalog, dt_series *series, const char *source, dt_axes axes);

#endif
