/* Making one round trip cover many hops of the chain. Nothing here decides where a page is: a wrong
 * forecast only wastes bytes. */
#include "base/limits.h"
#include "containers/tiff/internal.h"

enum {
  MOST_WINDOW_BYTES = 8 << 20,
  MOST_TAIL_BYTES = 512 << 10,
  STRIDES_REMEMBERED = 8,
  PREFETCHED_FORECASTS = 15, /* they cost no request */
  FEWEST_SHARED_ROUNDS = 4,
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

/* How far an IFD may lie from its forecast. */
static uint64_t margin_of(dt_strides strides, uint64_t hops_ahead) {
  return dt_mul(strides.spread, hops_ahead + 2) / 4;
}

/* Where they lie far apart but at similar distances, a small window around each forecast will likely hold
 * one. */
static void read_forecasts(dt_tiff *tiff, dt_strides strides, uint64_t count, uint64_t round_trip_bytes) {
  for (uint64_t ahead = 1; ahead <= count; ahead++) {
    uint64_t margin = margin_of(strides, ahead);
    if (margin > DT_MIN(round_trip_bytes / 4, tiff->chain.next))
      return;
    uint64_t start = dt_add(tiff->chain.next, dt_mul(ahead, strides.mean)) - margin;
    dt_foresee_directory(tiff, start, 2 * margin + DT_HOP_BYTES);
  }
}

/* Forecasts leave the bandwidth idle, and a window all requests but one. So one request streams the far part
 * of the way, as much as arrives in the rounds that the others take to hop through the near part. */
static void plan_stream(dt_tiff *tiff, dt_strides strides, uint64_t hops, dt_connection connection) {
  dt_chain *chain = &tiff->chain;
  uint64_t near_hops = connection.parallel_requests - 1; /* of one round, like the next three */
  uint64_t far_bytes = connection.round_trip_bytes + connection.round_trip_bytes / 8;
  uint64_t far_hops = far_bytes / strides.mean;
  uint64_t cost_bytes = dt_add(far_bytes, dt_mul(near_hops, dt_mul(2, margin_of(strides, near_hops / 2))));
  if (far_hops < near_hops / 4 || !far_hops || cost_bytes > (near_hops + far_hops) * strides.mean / 4 * 3)
    return;
  uint64_t hop_bytes = near_hops * strides.mean;
  uint64_t way_bytes = DT_MIN(dt_mul(hops + 1, strides.mean), dt_file_size(tiff->file) - chain->next);
  uint64_t rounds = DT_MIN(way_bytes / (hop_bytes + far_bytes), connection.prefetch_bytes / far_bytes);
  if (rounds < FEWEST_SHARED_ROUNDS)
    return;
  chain->stream_start = chain->next + rounds * hop_bytes;
  chain->stream_end = DT_MIN(chain->next + way_bytes, chain->stream_start + connection.prefetch_bytes);
}

/* False if nothing is streamed ahead of the walk, and nothing should be. */
static bool read_beside_stream(dt_tiff *tiff, dt_strides strides, uint64_t hops, dt_connection connection) {
  const dt_chain *chain = &tiff->chain;
  if (strides.count < STRIDES_REMEMBERED / 2 || strides.spread > strides.mean / 2)
    return false;
  if (chain->next >= chain->stream_end)
    plan_stream(tiff, strides, hops, connection);
  if (chain->next >= chain->stream_end)
    return false;
  /* It is named in every round, since the host drops it when the call that it came from ends. */
  uint64_t start = DT_MAX(chain->stream_start, chain->next);
  dt_prefetch(tiff->file, start, chain->stream_end - start);
  uint64_t count = chain->next < chain->stream_start
                       ? connection.parallel_requests - 2
                       : DT_MIN((chain->stream_end - chain->next) / strides.mean, PREFETCHED_FORECASTS);
  read_forecasts(tiff, strides, DT_MIN(count, hops), connection.round_trip_bytes);
  return true;
}

/* Where each level's IFD follows its pixels, about a third as much lies after an IFD as since the last. The
 * small levels are then at the end of the file, with their IFDs and the whole first screen. */
static void prefetch_small_levels(dt_tiff *tiff, uint64_t round_trip_bytes) {
  const dt_chain *chain = &tiff->chain;
  uint32_t walked = dt_chain_walked(chain);
  uint64_t size = dt_file_size(tiff->file),
           last = walked ? DT_ITEMS(chain->offsets, uint64_t)[walked - 1] : 0;
  if (size == DT_UNKNOWN_SIZE || chain->next >= size || chain->next <= last)
    return;
  uint64_t stride = chain->next - last, left = size - chain->next;
  uint64_t tail = DT_MIN(round_trip_bytes, MOST_TAIL_BYTES);
  if (left > tail && left >= stride / 6 && left <= stride / 3 * 2)
    dt_prefetch(tiff->file, size - tail, tail);
}

void dt_chain_read_ahead(dt_tiff *tiff, uint64_t hops) {
  const dt_chain *chain = &tiff->chain;
  dt_foresee_directory(tiff, chain->next, hops ? DT_HOP_BYTES : DT_PAGE_BYTES);
  dt_connection connection = dt_files_connection(tiff->dataset->files);
  uint64_t round_trip_bytes = connection.round_trip_bytes;
  prefetch_small_levels(tiff, round_trip_bytes);
  if (!hops)
    return;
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
  bool is_streaming = chain->next < chain->stream_end;
  if (strides.count && strides.mean <= round_trip_bytes / (is_steady && !is_streaming ? 4 : 1)) {
    if (listed || !read_beside_stream(tiff, strides, hops, connection))
      read_window(tiff, strides, hops, round_trip_bytes);
  } else if (listed) {
    size_t first = (size_t)dt_chain_walked(chain) + 1;
    size_t end = DT_MIN(tiff->dataset->ifd_offset_count, first + (size_t)DT_MIN(hops, MOST_FORECASTS));
    for (size_t i = first; i < end; i++)
      dt_foresee_directory(tiff, listed[i], DT_HOP_BYTES);
  } else if (strides.count >= 2) {
    /* Exact forecasts may take more than one round trip, once they have proved themselves. */
    uint64_t count = DT_MAX(connection.parallel_requests - 1, strides.spread ? 0 : dt_chain_walked(chain));
    read_forecasts(tiff, strides, DT_MIN(DT_MIN(count, MOST_FORECASTS), hops), round_trip_bytes);
  }
}
