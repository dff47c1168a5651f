/* Walking the top-level chain of IFDs. */
#include "base/limits.h"
#include "containers/tiff/absence.h"
#include "containers/tiff/internal.h"

enum { FEWEST_HOPS_AHEAD = 8 };

static dt_status break_off(dt_tiff *tiff, const char *cause) {
  const char *damage = dt_arena_printf(&tiff->dataset->arena, "%s", cause);
  if (!damage)
    return dt_out_of_memory();
  tiff->chain.damage = damage;
  tiff->chain.next = 0;
  return DT_OK;
}

/* A chain that only ever leads forwards cannot loop, so the map is filled only once it has led back. */
static dt_status is_visited(dt_tiff *tiff, uint64_t offset, bool *visited) {
  dt_chain *chain = &tiff->chain;
  const uint64_t *offsets = DT_ITEMS(chain->offsets, uint64_t);
  uint32_t walked = dt_chain_walked(chain);
  *visited = false;
  if (!walked || (!chain->visited.count && offset > offsets[walked - 1]))
    return DT_OK;
  while (chain->visited.count < walked)
    DT_TRY(dt_map_put(&chain->visited, &tiff->dataset->arena, &offsets[chain->visited.count], sizeof offset,
                      tiff));
  *visited = dt_map_get(&chain->visited, &offset, sizeof offset) != NULL;
  return DT_OK;
}

/* Takes one step. A miss reads ahead for `further_hops` more. */
static dt_status hop(dt_tiff *tiff, uint64_t further_hops) {
  dt_chain *chain = &tiff->chain;
  uint64_t offset = chain->next;
  bool visited;
  DT_TRY(is_visited(tiff, offset, &visited));
  if (visited)
    return break_off(tiff, "the chain of TIFF directories is a loop");
  if (dt_chain_walked(chain) >= DT_MAX_IFDS)
    return dt_fail(DT_LIMIT, "the file has more TIFF directories than the limit of %u", DT_MAX_IFDS);
  dt_link link;
  dt_status status = dt_read_link(tiff, offset, &link);
  if (status == DT_PENDING)
    dt_chain_read_ahead(tiff, further_hops);
  if (status == DT_CORRUPT)
    return break_off(tiff, dt_last_error());
  DT_TRY(status);
  DT_TRY(dt_buffer_append(&chain->offsets, &offset, sizeof offset));
  chain->next = link.next;
  return DT_OK;
}

static dt_status past_the_end(const dt_chain *chain) {
  return chain->damage ? dt_fail(DT_CORRUPT, "%s", chain->damage) : DT_OK;
}

dt_status dt_tiff_page(dt_tiff *tiff, uint32_t index, const dt_page **page) {
  dt_chain *chain = &tiff->chain;
  *page = NULL;
  while (dt_chain_walked(chain) <= index && chain->next) {
    /* Walking is certain, so it goes first wherever it is free. */
    if (!dt_is_cached(tiff->file, chain->next, DT_HOP_BYTES)) {
      bool jumped = false;
      DT_TRY(dt_chain_jump(tiff, index, page, &jumped));
      if (jumped)
        return DT_OK;
    }
    DT_TRY(hop(tiff, index - dt_chain_walked(chain)));
  }
  if (index >= dt_chain_walked(chain))
    return past_the_end(chain);
  return dt_tiff_page_at(tiff, DT_ITEMS(chain->offsets, uint64_t)[index], page);
}

/* How far to read ahead on the way to an end that is not known: windows grow with the chain. */
static uint64_t hops_to_the_end(const dt_chain *chain) {
  uint64_t walked = dt_chain_walked(chain);
  return chain->expected_count > walked ? chain->expected_count - walked
                                        : DT_MAX(3 * walked, FEWEST_HOPS_AHEAD);
}

static dt_status finish_count(dt_tiff *tiff, uint32_t *count) {
  const dt_chain *chain = &tiff->chain;
  *count = dt_chain_walked(chain);
  if (!*count)
    return past_the_end(chain);
  if (chain->damage)
    dt_warn(tiff->dataset, "Only the first %u page(s) can be read: %s", *count, chain->damage);
  return DT_OK;
}

dt_status dt_tiff_page_count(dt_tiff *tiff, uint32_t *count) {
  while (tiff->chain.next)
    DT_TRY(hop(tiff, hops_to_the_end(&tiff->chain)));
  return finish_count(tiff, count);
}

dt_status dt_tiff_pages(dt_tiff *tiff, const dt_page *const **pages, uint32_t *count) {
  dt_chain *chain = &tiff->chain;
  /* Each page is parsed as it is reached, while its bytes are still in the cache. */
  for (;;) {
    size_t index = DT_ITEM_COUNT(chain->pages, const dt_page *);
    if (index == dt_chain_walked(chain)) {
      if (!chain->next)
        break;
      DT_TRY(hop(tiff, hops_to_the_end(chain)));
      continue;
    }
    const dt_page *page;
    dt_status status = dt_tiff_page_at(tiff, DT_ITEMS(chain->offsets, uint64_t)[index], &page);
    if (status == DT_PENDING && chain->next)
      dt_foresee_directory(tiff, chain->next, DT_HOP_BYTES);
    DT_TRY(status);
    DT_TRY(dt_buffer_append(&chain->pages, (const void *)&page, sizeof(const dt_page *)));
  }
  *pages = DT_ITEMS(chain->pages, const dt_page *);
  if (!chain->are_related)
    DT_TRY(dt_relate_pages(*pages, dt_chain_walked(chain)));
  chain->are_related = true;
  return finish_count(tiff, count);
}

void dt_tiff_expect_pages(dt_tiff *tiff, uint32_t count) {
  dt_chain *chain = &tiff->chain;
  if (count == chain->expected_count)
    return;
  chain->expected_count = count <= DT_MAX_IFDS ? count : 0;
  chain->guess = chain->refuted = (dt_guess){0};
}
