/* Reaching a page of a long chain without walking to it.
 *
 * A guess, from the caller's list or from a constant stride, says where every IFD lies. It is believed for
 * a page only if the IFD before points to it and it points on as guessed, and if the chain ends at the
 * guessed place after exactly as many pages as the metadata counts. */
#include <string.h>

#include "base/limits.h"
#include "containers/tiff/internal.h"

enum { FEWEST_HOPS_SAVED = 4, MOST_WRONG_GUESSES = 4, MOST_TILES_PREFETCHED = 4 };

/* 0 past the last page, as in the chain. */
static uint64_t guessed_offset(const dt_guess *guess, uint32_t index) {
  if (index >= guess->count)
    return 0;
  if (guess->list)
    return guess->list[index];
  return dt_add(guess->anchor_offset, dt_mul(index - guess->anchor_index, guess->stride));
}

const uint64_t *dt_chain_listed_offsets(const dt_tiff *tiff) {
  const dt_dataset *dataset = tiff->dataset;
  bool applies = dataset->ifd_offset_count && !tiff->chain.list_is_wrong &&
                 strcmp(dt_file_key(tiff->file), dataset->source_key) == 0;
  return applies ? dataset->ifd_offsets : NULL;
}

static void refute(dt_tiff *tiff) {
  dt_chain *chain = &tiff->chain;
  if (chain->guess.list) {
    dt_warn(tiff->dataset, "The `offsets` option does not match the file's directories, and was ignored");
    chain->list_is_wrong = true;
  } else {
    chain->refuted = chain->guess;
    chain->refuted_count++;
  }
  chain->guess = (dt_guess){0};
}

static bool agrees_with_walk(const dt_guess *guess, const dt_chain *chain) {
  return guessed_offset(guess, dt_chain_walked(chain)) == chain->next;
}

static void guess_from_list(dt_tiff *tiff, const uint64_t *list) {
  dt_chain *chain = &tiff->chain;
  size_t count = tiff->dataset->ifd_offset_count;
  chain->guess = (dt_guess){.list = list, .count = (uint32_t)DT_MIN(count, DT_MAX_IFDS)};
  if (count > DT_MAX_IFDS || (chain->expected_count && count != chain->expected_count))
    refute(tiff);
}

/* The page that was walked last, of at least one. */
static dt_status typical_page(dt_tiff *tiff, const dt_page **page) {
  return dt_tiff_page_at(tiff, DT_ITEMS(tiff->chain.offsets, uint64_t)[dt_chain_walked(&tiff->chain) - 1],
                         page);
}

/* Uncompressed pages are of one size, so for them a single stride is enough to go by. */
static bool is_constant(dt_tiff *tiff, dt_strides strides) {
  const dt_page *typical;
  if (strides.count == 1)
    return typical_page(tiff, &typical) == DT_OK && typical->compression == COMPRESSION_NONE;
  return strides.count && !strides.spread;
}

static void guess_from_stride(dt_tiff *tiff, uint32_t index) {
  dt_chain *chain = &tiff->chain;
  dt_strides strides = dt_chain_strides(chain, 2);
  uint32_t walked = dt_chain_walked(chain);
  if (chain->expected_count <= walked || chain->refuted_count >= MOST_WRONG_GUESSES ||
      !is_constant(tiff, strides))
    return;
  uint32_t hops = DT_MIN(index, chain->expected_count) - walked;
  bool walk_is_cheap =
      hops < FEWEST_HOPS_SAVED ||
      dt_mul(hops, strides.mean) <= 2 * dt_files_connection(tiff->dataset->files).round_trip_bytes;
  if (walk_is_cheap || (strides.mean == chain->refuted.stride && agrees_with_walk(&chain->refuted, chain)))
    return;
  chain->guess = (dt_guess){.anchor_offset = chain->next,
                            .anchor_index = walked,
                            .stride = strides.mean,
                            .count = chain->expected_count};
}

/* Clears *holds unless the IFD guessed for `index` points to the one guessed for the next page. */
static dt_status check_link(dt_tiff *tiff, uint32_t index, uint64_t fetch_bytes, bool *holds) {
  const dt_guess *guess = &tiff->chain.guess;
  if (index < dt_chain_walked(&tiff->chain) || index >= guess->count)
    return DT_OK;
  uint64_t offset = guessed_offset(guess, index);
  dt_link link = {0};
  dt_status status = dt_read_link(tiff, offset, &link);
  if (status == DT_PENDING)
    dt_foresee_directory(tiff, offset, fetch_bytes);
  else if (status == DT_CORRUPT || link.next != guessed_offset(guess, index + 1))
    *holds = false;
  return status == DT_CORRUPT ? DT_OK : status;
}

/* 0 if the page does not say. */
static dt_status first_pixels(const dt_page *page, uint64_t *offset) {
  *offset = 0;
  return dt_tag_forgive(page, dt_tag_uint(page, page->details->offsets_tag, 0, offset));
}

/* A page that was unlinked, and another that was added at the end of the file, leave every pointer that we
 * check as guessed. What gives them away is room for a page behind the last one. */
static dt_status check_room_at_the_end(dt_tiff *tiff, bool *holds) {
  const dt_guess *guess = &tiff->chain.guess;
  const uint64_t *offsets = DT_ITEMS(tiff->chain.offsets, uint64_t);
  uint64_t file_size = dt_file_size(tiff->file), last = guessed_offset(guess, guess->count - 1);
  *holds &= last < file_size;
  if (guess->list || file_size == DT_UNKNOWN_SIZE || !*holds)
    return DT_OK;
  const dt_page *first, *typical;
  uint64_t pixels;
  DT_TRY(dt_tiff_page_at(tiff, offsets[0], &first));
  DT_TRY(dt_tiff_page_at(tiff, offsets[guess->anchor_index - 1], &typical));
  if (typical->sub_page_count) /* their levels may be what follows */
    return DT_OK;
  DT_TRY(first_pixels(typical, &pixels));
  bool pixels_come_first = pixels < typical->offset && typical->offset - pixels < guess->stride;
  uint64_t room = pixels_come_first ? guess->stride : guess->stride + guess->stride / 2;
  const dt_entry *description = dt_find_entry(first, TAG_DESCRIPTION);
  if (description && !description->is_inline && description->offset > last)
    room = dt_add(room, description->count);
  *holds &= file_size - last <= room;
  return DT_OK;
}

/* A small page's pixels cost less than the round trip that they would take once its IFD has been read. */
static void prefetch_pixels(dt_tiff *tiff, uint32_t index) {
  const dt_guess *guess = &tiff->chain.guess;
  const dt_page *typical;
  uint64_t pixels;
  if (!dt_chain_walked(&tiff->chain) || typical_page(tiff, &typical) != DT_OK ||
      first_pixels(typical, &pixels) != DT_OK)
    return;
  /* Of a page with levels or many tiles, a viewer may want only a small part. */
  if (typical->sub_page_count ||
      (typical->tiled && dt_tag_count(typical, typical->details->offsets_tag) > MOST_TILES_PREFETCHED))
    return;
  uint32_t from = pixels < typical->offset ? index - 1 : index;
  uint64_t start = guessed_offset(guess, from), end = guessed_offset(guess, from + 1);
  if (start && start < end && end - start <= dt_files_connection(tiff->dataset->files).round_trip_bytes / 2)
    dt_prefetch(tiff->file, start, end - start);
}

/* Asks for all the evidence in one round trip. */
static dt_status check_guess(dt_tiff *tiff, uint32_t index, bool *holds) {
  dt_guess *guess = &tiff->chain.guess;
  dt_status statuses[5] = {DT_OK};
  if (!guess->ends_right)
    statuses[0] = check_room_at_the_end(tiff, holds);
  if (!*holds)
    return DT_OK;
  statuses[1] = check_link(tiff, index, DT_PAGE_BYTES, holds);
  if (statuses[1] == DT_PENDING)
    prefetch_pixels(tiff, index);
  statuses[2] = check_link(tiff, index - 1, DT_HOP_BYTES, holds);
  if (!guess->ends_right) {
    statuses[3] = check_link(tiff, guess->count - 1, DT_HOP_BYTES, holds);
    statuses[4] = check_link(tiff, guess->count - 2, DT_HOP_BYTES, holds);
  }
  for (size_t i = 0; i < DT_COUNT(statuses) && *holds; i++)
    DT_TRY(statuses[i]);
  guess->ends_right = *holds;
  return DT_OK;
}

dt_status dt_chain_jump(dt_tiff *tiff, uint32_t index, const dt_page **page, bool *jumped) {
  dt_chain *chain = &tiff->chain;
  *page = dt_map_get(&chain->jumped, &index, sizeof index);
  *jumped = *page != NULL;
  if (*jumped || index == dt_chain_walked(chain))
    return DT_OK;
  const uint64_t *list = dt_chain_listed_offsets(tiff);
  if (!chain->guess.count && list)
    guess_from_list(tiff, list);
  if (!chain->guess.count)
    guess_from_stride(tiff, index);
  if (!chain->guess.count)
    return DT_OK;

  bool holds = agrees_with_walk(&chain->guess, chain);
  if (holds)
    DT_TRY(check_guess(tiff, index, &holds));
  if (!holds) {
    refute(tiff);
    return DT_OK;
  }
  *jumped = true;
  if (index >= chain->guess.count)
    return DT_OK;
  DT_TRY(dt_tiff_page_at(tiff, guessed_offset(&chain->guess, index), page));
  return dt_map_put(&chain->jumped, &tiff->dataset->arena, &index, sizeof index, (void *)*page);
}
