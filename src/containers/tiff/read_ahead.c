/* Making one round trip cover many hops of the chain. Nothing here decides where a page is: a wrong
 * forecast only wastes bytes. */
#include "base/limits.h"
#include "containers/tiff/internal.h"

enum {
  MOST_WINDOW_BYTES = 8 << 20,
  STRIDES_REMEMBERED = 8,
  FEWEST_FORECASTS = 5, /* with the IFD itself, the six requests that a browser runs at once over HTTP/1.1 */
  MOST_FORECASTS = 59,
};

dt_strides dt_chain_strides(const dt_chain *chain, uint32_t most) {
  const uint64_t *offsets = DT_ITEMS(chain->offsets, uint64_t);
  dt_strides strides = {0};
  uint64_t later = chain->next, least = UINT64_MAX, greatest = 0;
  for (uint32_t i = dt_chain_walked(chain); i > 1 && strides.count < most && offsets[i - 1] < later; i--) {
    least = DT_MIN(least, later - offsets[i - 1]);
    greatest = DT_MAX(greatest, later - offsets[i - 1]);
    later = offsets[i - 1];
    strides.count++;
  }
  if (strides.count) {
    strides.mean = (chain->next - later) / strides.count;
    strides.spread = greatest - least;
  }
  return strides;
}

/* Where IFDs lie closer than a round trip's worth of bytes, reading what is between them is cheaper. */
static void read_window(dt_tiff *tiff, dt_strides strides, uint64_t hops, uint64_t round_trip_bytes) {
  uint64_t size = dt_mul(hops, strides.mean + DT_MIN(strides.spread, strides.mean) / 8);
  /* One stride is too few to tell whether a jump will make the window needless. */
  if (strides.count < 2)
    size = DT_MIN(size, round_trip_bytes);
  /* IFDs that lie together cost next to nothing, and there are seldom few of them. */
  if (strides.mean < DT_HOP_BYTES && !tiff->chain.expected_count)
    size = DT_MAX(size, DT_MIN(round_trip_bytes, strides.mean * DT_HOP_BYTES));
  dt_foresee_directory(tiff, tiff->chain.next, DT_MIN(size, MOST_WINDOW_BYTES) + DT_PAGE_BYTES);
}

/* Where they lie far apart but at similar distances, a small window around each forecast will likely hold
 * one. */
static void read_forecasts(dt_tiff *tiff, dt_strides strides, uint64_t hops, uint64_t round_trip_bytes) {
  uint64_t most = strides.spread ? FEWEST_FORECASTS : dt_chain_walked(&tiff->chain);
  most = DT_MIN(DT_MAX(most, FEWEST_FORECASTS), MOST_FORECASTS);
  for (uint64_t ahead = 1; ahead <= DT_MIN(hops, most); ahead++) {
    uint64_t margin = dt_mul(strides.spread, ahead + 2) / 4;
    if (margin > round_trip_bytes / 4)
      return;
    uint64_t start = dt_add(tiff->chain.next, dt_mul(ahead, strides.mean)) - margin;
    dt_foresee_directory(tiff, start, 2 * margin + DT_HOP_BYTES);
  }
}

void dt_chain_read_ahead(dt_tiff *tiff, uint64_t hops) {
  const dt_chain *chain = &tiff->chain;
  dt_foresee_directory(tiff, chain->next, hops ? DT_HOP_BYTES : DT_PAGE_BYTES);
  if (!hops)
    return;
  uint64_t round_trip_bytes = dt_files_round_trip_bytes(tiff->dataset->files);
  /* The small levels of a pyramid, or IFDs together at the end. */
  uint64_t bytes_left = dt_file_size(tiff->file) - chain->next;
  if (bytes_left <= DT_MIN(round_trip_bytes, MOST_WINDOW_BYTES)) {
    dt_foresee_directory(tiff, chain->next, bytes_left);
    return;
  }
  dt_strides strides = dt_chain_strides(chain, STRIDES_REMEMBERED);
  const uint64_t *listed = dt_chain_listed_offsets(tiff);
  /* Forecasts that are all but sure share a round trip, which makes a hop cheaper than a whole one. */
  bool is_steady = strides.count >= 2 && strides.spread <= strides.mean / 16;
  if (strides.count && strides.mean <= round_trip_bytes / (is_steady ? 4 : 1)) {
    read_window(tiff, strides, hops, round_trip_bytes);
  } else if (listed) {
    size_t first = (size_t)dt_chain_walked(chain) + 1;
    size_t end = DT_MIN(tiff->dataset->ifd_offset_count, first + (size_t)DT_MIN(hops, MOST_FORECASTS));
    for (size_t i = first; i < end; i++)
      dt_foresee_directory(tiff, listed[i], DT_HOP_BYTES);
  } else if (strides.count >= 2) {
    read_forecasts(tiff, strides, hops, round_trip_bytes);
  }
}
