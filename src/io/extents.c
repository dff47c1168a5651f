#include "io/extents.h"

#include <stdlib.h>
#include <string.h>

static uint64_t end_of(const dt_extent *extent) {
  return extent->offset + extent->size;
}

/* The index of the first extent that ends after `offset`. */
static size_t first_after(const dt_extents *extents, uint64_t offset) {
  size_t low = 0, high = DT_ITEM_COUNT(*extents, dt_extent);
  while (low < high) {
    size_t middle = low + (high - low) / 2;
    if (end_of(&DT_ITEMS(*extents, dt_extent)[middle]) > offset)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

dt_status dt_extents_add(dt_extents *extents, dt_extent extent) {
  uint64_t start = extent.offset + dt_extents_held(extents, extent.offset, extent.size, extent.round);
  uint64_t end = end_of(&extent);
  size_t count = DT_ITEM_COUNT(*extents, dt_extent);
  dt_status status = start < end ? dt_buffer_append(extents, &extent, sizeof extent) : DT_OK;
  if (start == end || status != DT_OK) {
    free(extent.data);
    return status;
  }

  /* The new extent replaces those inside it, and yields to those that stick out. */
  dt_extent *items = DT_ITEMS(*extents, dt_extent);
  items[count].offset = UINT64_MAX - extent.size;
  size_t first = first_after(extents, start), last = first;
  for (; last < count && end_of(&items[last]) <= end; last++)
    free(items[last].data);
  if (last < count && items[last].offset < end) {
    end = items[last].offset;
    items[last].round = extent.round;
  }
  if (end - start < extent.size) {
    memmove(extent.data, extent.data + (start - extent.offset), (size_t)(end - start));
    extent.offset = start;
    extent.size = (size_t)(end - start);
    uint8_t *shrunk = realloc(extent.data, extent.size);
    extent.data = shrunk ? shrunk : extent.data;
  }
  memmove(items + first + 1, items + last, (count - last) * sizeof *items);
  items[first] = extent;
  extents->size = (first + 1 + count - last) * sizeof *items;
  return DT_OK;
}

uint64_t dt_extents_held(dt_extents *extents, uint64_t offset, uint64_t size, uint32_t round) {
  dt_extent *items = DT_ITEMS(*extents, dt_extent);
  uint64_t reached = offset;
  for (size_t i = first_after(extents, offset);
       i < DT_ITEM_COUNT(*extents, dt_extent) && items[i].offset <= reached && reached - offset < size; i++) {
    items[i].round = round;
    reached = end_of(&items[i]);
  }
  return DT_MIN(reached - offset, size);
}

const uint8_t *dt_extents_view(const dt_extents *extents, uint64_t offset, size_t size, dt_arena *scratch) {
  if (!size)
    return (const uint8_t *)"";
  const dt_extent *extent = DT_ITEMS(*extents, dt_extent) + first_after(extents, offset);
  if (offset + size <= end_of(extent))
    return extent->data + (offset - extent->offset);
  uint8_t *copy = dt_arena_alloc(scratch, size, 1);
  for (size_t done = 0; copy && done < size; extent++) {
    size_t skip = (size_t)(offset + done - extent->offset);
    size_t part = DT_MIN(extent->size - skip, size - done);
    memcpy(copy + done, extent->data + skip, part);
    done += part;
  }
  return copy;
}

void dt_extents_drop_before(dt_extents *extents, uint64_t round) {
  dt_extent *items = DT_ITEMS(*extents, dt_extent);
  size_t kept = 0;
  for (size_t i = 0; i < DT_ITEM_COUNT(*extents, dt_extent); i++) {
    if (items[i].round < round)
      free(items[i].data);
    else
      items[kept++] = items[i];
  }
  extents->size = kept * sizeof *items;
  if (!kept)
    dt_buffer_free(extents);
}
