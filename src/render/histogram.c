/* Percentiles come from counting again within the bin that holds them. That needs no copy of the samples, and
 * stays exact when a few wild values squeeze all the others into one bin. */
#include "render/histogram.h"

#include <float.h>

#include "render/planes.h"

enum {
  CLIPPED_ONE_IN = 1000, /* at each end of the window */
  MAX_RECOUNTS = 8,      /* enough for any 64-bit integer */
};

typedef struct population {
  const dt_appearance *appearance;
  const uint8_t *samples, *absent;
  size_t pixel_count;
} population;

typedef struct tally {
  uint32_t counts[DT_HISTOGRAM_BINS];
  dt_window extents[DT_HISTOGRAM_BINS]; /* of the values in each bin that has any */
} tally;

/* Halving first keeps the width of any range finite. */
static void count_run(const double *values, const uint8_t *absent, size_t count, dt_window range,
                      tally *bins) {
  double half_width = range.high / 2 - range.low / 2;
  for (size_t i = 0; i < count; i++) {
    double value = values[i];
    if (!(value >= range.low && value <= range.high) || (absent && absent[i]))
      continue;
    int32_t bin =
        half_width > 0 ? (int32_t)((value / 2 - range.low / 2) / half_width * DT_HISTOGRAM_BINS) : 0;
    bin = DT_MIN(bin, DT_HISTOGRAM_BINS - 1);
    dt_window *extent = &bins->extents[bin];
    if (bins->counts[bin]++ == 0)
      *extent = (dt_window){value, value};
    else if (value < extent->low)
      extent->low = value;
    else if (value > extent->high)
      extent->high = value;
  }
}

static void count_range(const population *all, dt_window range, tally *bins) {
  const dt_appearance *appearance = all->appearance;
  size_t bytes = dt_dtype_size(appearance->dtype);
  double values[DT_RUN_PIXELS];
  memset(bins, 0, sizeof *bins);
  for (size_t first = 0; first < all->pixel_count; first += DT_RUN_PIXELS)
    for (size_t sample = 0; sample < appearance->color_samples; sample++) {
      dt_run run = {all->samples + (first * appearance->samples + sample) * bytes, appearance->dtype,
                    appearance->samples, DT_MIN(all->pixel_count - first, DT_RUN_PIXELS)};
      dt_load_doubles(run, values);
      count_run(values, all->absent ? all->absent + first : NULL, run.count, range, bins);
    }
}

/* The value that has `rank` others before it. */
static double value_at(const population *all, const tally *whole, uint32_t rank) {
  tally bins = *whole;
  for (int recounts = 0;; recounts++) {
    size_t bin = 0;
    for (; bin < DT_HISTOGRAM_BINS - 1 && rank >= bins.counts[bin]; bin++)
      rank -= bins.counts[bin];
    dt_window extent = bins.extents[bin];
    if (extent.low == extent.high || recounts == MAX_RECOUNTS)
      return extent.low;
    count_range(all, extent, &bins);
  }
}

/* Counts a negative value far below all others, such as -9999: a marker for missing data. */
static uint32_t count_markers(const tally *bins) {
  for (size_t bin = 1; bin < DT_HISTOGRAM_BINS / 2; bin++)
    if (bins->counts[bin])
      return 0;
  return bins->extents[0].low < 0 && bins->extents[0].low == bins->extents[0].high ? bins->counts[0] : 0;
}

static dt_window choose_window(const population *all, const tally *bins, uint32_t total, dt_window range) {
  if (range.low == range.high)
    return range.low == 0 ? (dt_window){0, 1} : (dt_window){DT_MIN(range.low, 0), DT_MAX(range.high, 0)};
  uint32_t markers = count_markers(bins), clipped = (total - markers) / CLIPPED_ONE_IN;
  dt_window window = {value_at(all, bins, markers + clipped), value_at(all, bins, total - 1 - clipped)};
  return window.low < window.high ? window : range;
}

void dt_measure(const dt_appearance *appearance, const uint8_t *samples, const uint8_t *absent,
                size_t pixel_count, dt_histogram *histogram) {
  population all = {appearance, samples, absent, pixel_count};
  tally bins;
  uint32_t total = 0;
  dt_window range = {0, 0};
  count_range(&all, (dt_window){-DBL_MAX, DBL_MAX}, &bins);
  for (size_t bin = 0; bin < DT_HISTOGRAM_BINS; total += bins.counts[bin++])
    if (bins.counts[bin])
      range = (dt_window){total ? range.low : bins.extents[bin].low, bins.extents[bin].high};
  count_range(&all, range, &bins);
  histogram->range = range;
  histogram->window = choose_window(&all, &bins, total, range);
  memcpy(histogram->counts, bins.counts, sizeof bins.counts);
}
