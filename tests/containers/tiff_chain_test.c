/* What it costs to reach a page of a long chain, and that it is the right page. The files are made up as they
 * are read, and page i has a width of i + 1. */
#include "base/limits.h"
#include "check.h"
#include "containers/tiff/tiff.h"
#include "io/host.h"
#include "model/calls.h"

enum { PAGES = 2000, IFD_BYTES = 30, ROUND_TRIP_BYTES = 500000 /* 40 ms at 100 Mbit/s */ };

static const dt_connection WITHOUT_CACHE = {.round_trip_bytes = ROUND_TRIP_BYTES, .parallel_requests = 6};
static const dt_connection WITH_CACHE = {ROUND_TRIP_BYTES, 32 * DT_MIB, 6};
static const dt_connection *connection = &WITHOUT_CACHE;

typedef struct chain {
  uint64_t offsets[PAGES]; /* in the order of the chain */
  uint64_t stale_offset;   /* if not 0, an IFD that nothing points to */
  uint64_t size;
  uint32_t count;
} chain;

typedef struct cost {
  uint32_t round_trips;
  uint64_t bytes;
  dt_want prefetched; /* the last */
} cost;

typedef struct window {
  uint8_t *data;
  uint64_t offset, size;
} window;

static void put(window w, uint64_t offset, uint64_t value, size_t size) {
  for (size_t i = 0; i < size; i++) {
    if (offset + i >= w.offset && offset + i < w.offset + w.size)
      w.data[offset + i - w.offset] = (uint8_t)(value >> (8 * i));
  }
}

static void put_ifd(window w, uint64_t offset, uint32_t width, uint64_t next) {
  static const uint64_t ONE_LONG = 4 << 16 | 1ULL << 32;
  put(w, offset, 2, 2);
  put(w, offset + 2, 256 | ONE_LONG, 8);
  put(w, offset + 10, width, 4);
  put(w, offset + 14, 273 | ONE_LONG, 8);
  put(w, offset + 22, offset + IFD_BYTES, 4);
  put(w, offset + 26, next, 4);
}

static bool is_prefetched(const cost *spent, const dt_want *want) {
  return want->offset >= spent->prefetched.offset &&
         want->offset + want->size <= spent->prefetched.offset + spent->prefetched.size;
}

static void supply(const chain *file, const dt_want *want, cost *spent) {
  uint64_t size = want->offset < file->size ? DT_MIN(want->size, file->size - want->offset) : 0;
  window w = {calloc((size_t)size + 1, 1), want->offset, size};
  CHECK(w.data);
  put(w, 0, 0x002a4949 | file->offsets[0] << 32, 8);
  for (uint32_t i = 0; i < file->count; i++) {
    if (file->offsets[i] + IFD_BYTES > w.offset && file->offsets[i] < w.offset + w.size)
      put_ifd(w, file->offsets[i], i + 1, i + 1 < file->count ? file->offsets[i + 1] : 0);
  }
  if (file->stale_offset)
    put_ifd(w, file->stale_offset, PAGES + 1, file->stale_offset + file->offsets[2] - file->offsets[1]);
  if (!is_prefetched(spent, want))
    spent->bytes += size;
  CHECK_OK(dt_supply(want, w.data, (size_t)size, file->size));
}

static dt_status find_page(dt_dataset *dataset, uint32_t claimed_count, uint32_t index,
                           const dt_page **page) {
  dt_file *file;
  dt_tiff *tiff;
  DT_TRY(dt_files_get(dataset->files, "", DT_ABSENCE_PROBED, &file));
  DT_TRY(dt_tiff_open(dataset, file, &tiff));
  dt_tiff_expect_pages(tiff, claimed_count);
  return dt_tiff_page(tiff, index, page);
}

/* From nothing to the parsed page, with a cache that keeps only what the last round used. */
static cost reach(const chain *file, uint32_t claimed_count, uint32_t index) {
  dt_dataset *dataset = dt_dataset_create("", NULL);
  CHECK(dataset);
  dt_files_set_connection(dataset->files, *connection);
  cost spent = {0};
  const dt_page *page = NULL;
  dt_status status;
  for (uint32_t round = 0; (status = find_page(dataset, claimed_count, index, &page)) == DT_PENDING;
       round++) {
    size_t count;
    const dt_want *wants = dt_files_wants(dataset->files, &count);
    CHECK(count > 0 && round < PAGES);
    bool makes_request = false;
    for (size_t i = 0; i < count; i++) {
      CHECK(wants[i].size < 9 * DT_MIB);
      makes_request |= !is_prefetched(&spent, &wants[i]);
      supply(file, &wants[i], &spent);
    }
    spent.round_trips += makes_request;
    const dt_want *prefetch = dt_files_prefetch(dataset->files);
    if (prefetch && !is_prefetched(&spent, prefetch)) {
      CHECK(prefetch->size <= connection->prefetch_bytes && prefetch->offset + prefetch->size <= file->size);
      spent.prefetched = *prefetch;
      spent.bytes += prefetch->size;
    }
    dt_files_trim(dataset->files, 0, round);
    dt_files_begin(dataset->files, round + 1);
  }
  CHECK_OK(status);
  CHECK(index < file->count ? page && page->width == index + 1 : !page);
  dt_close(dataset);
  return spent;
}

/* The first page takes more room than the others, which take up to `jitter` more than `stride`. */
static chain *spaced(uint32_t count, uint64_t first_stride, uint64_t stride, uint32_t jitter) {
  static chain file;
  uint32_t seed = 1;
  file = (chain){.count = count, .size = 8};
  for (uint32_t i = 0; i < count; i++) {
    file.offsets[i] = file.size;
    file.size += i ? stride + next_random(&seed) % (jitter + 1) : first_stride;
  }
  return &file;
}

static void shift(chain *file, uint32_t first, uint32_t end, uint64_t bytes) {
  for (uint32_t i = first; i < end; i++)
    file->offsets[i] += bytes;
  if (end == file->count)
    file->size += bytes;
}

static void test_costs(void) {
  cost together = reach(spaced(PAGES, 900 * DT_MIB, 182, 0), PAGES, PAGES - 1);
  CHECK(together.round_trips <= 3 && together.bytes < 500000);

  cost regular = reach(spaced(PAGES, 132000, 131264, 0), PAGES, 199);
  CHECK(regular.round_trips <= 3 && regular.bytes < 100000);

  cost close = reach(spaced(PAGES, 95000, 85000, 10000), PAGES, 199);
  CHECK(close.round_trips <= 8 && close.bytes < 199 * 90000 * 11 / 10);

  cost similar = reach(spaced(40, 4 * DT_MIB, 4 * DT_MIB, 40000), 40, 39);
  CHECK(similar.round_trips <= 16 && similar.bytes < 6 * DT_MIB);

  cost scattered = reach(spaced(40, 4 * DT_MIB, 4 * DT_MIB, 4 * DT_MIB), 40, 39);
  CHECK(scattered.round_trips <= 40 && scattered.bytes < DT_MIB);

  /* Without a count there is no evidence for a jump, but hops can still be asked for together. */
  cost uncounted = reach(spaced(PAGES, DT_MIB, DT_MIB, 0), 0, 199);
  CHECK(uncounted.round_trips <= 12 && uncounted.bytes < 2 * DT_MIB);
}

static void test_prefetching(void) {
  const chain *file = spaced(PAGES, 132000, 131264, 0);
  cost regular = reach(file, PAGES, 199);
  CHECK(regular.round_trips <= 3 && regular.prefetched.offset == file->offsets[199] &&
        regular.prefetched.size == 131264);
  CHECK(!reach(spaced(PAGES, DT_MIB, DT_MIB, 0), PAGES, 199).prefetched.size);

  /* The hops and the stream take about as long as each other, and each about half as long as one window. */
  const uint64_t way_bytes = 199ULL * 90000;
  cost close = reach(spaced(PAGES, 95000, 88000, 4000), PAGES, 199);
  CHECK(close.round_trips <= 24 && close.bytes < way_bytes * 7 / 10 && close.prefetched.size > way_bytes / 2);

  /* A way that is longer than the host's cache is taken in stages. */
  cost staged = reach(spaced(PAGES, 95000, 88000, 4000), PAGES, PAGES - 1);
  CHECK(staged.round_trips <= 200 && staged.bytes < way_bytes * 7);

  CHECK(!reach(spaced(PAGES, 95000, 10000, 160000), PAGES, 199).prefetched.size);
  CHECK(!reach(spaced(400, 262144, 262144, 0), 0, 399).prefetched.size);
  CHECK(!reach(spaced(PAGES, 5000, 4000, 100), PAGES, PAGES - 1).prefetched.size);
}

static void reach_some(const chain *file, uint32_t claimed_count) {
  static const uint32_t INDICES[] = {49, 50, 51, 199, 299, 300, 301, PAGES - 1, PAGES};
  for (size_t i = 0; i < DT_COUNT(INDICES); i++)
    reach(file, claimed_count, INDICES[i]);
}

static void test_irregular_chains(uint64_t stride) {
  for (uint64_t extra = 2; extra <= stride; extra *= stride / 2) {
    for (uint32_t first = 2; first <= 50; first += 48) {
      chain *file = spaced(PAGES, stride + 100, stride, 0);
      shift(file, first, PAGES, extra);
      reach_some(file, PAGES);
    }
  }

  chain *file = spaced(PAGES, stride + 100, stride, 0);
  reach_some(file, PAGES - 1);
  reach_some(file, PAGES + 1);
  shift(file, 50, 300, 4096); /* a long page, and a short one that cancels it out */
  reach_some(file, PAGES);

  file = spaced(PAGES, stride + 100, stride, 0); /* a directory that was rewritten at the end */
  file->stale_offset = file->offsets[199];
  file->offsets[199] = file->size;
  file->size += IFD_BYTES;
  reach_some(file, PAGES);

  file = spaced(PAGES, stride + 100, stride, 0); /* one page unlinked, and another linked in further on */
  file->stale_offset = file->offsets[50];
  shift(file, 50, 300, stride);
  file->offsets[299] = file->size;
  file->size += stride;
  reach_some(file, PAGES);
}

int main(void) {
  test_costs();
  test_irregular_chains(DT_MIB);
  connection = &WITH_CACHE;
  test_prefetching();
  test_irregular_chains(DT_MIB / 8);
  return 0;
}
