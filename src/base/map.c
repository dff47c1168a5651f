#include "base/map.h"

#include <string.h>

struct dt_map_slot {
  dt_bytes key;
  void *value;
};

/* The slot that holds `key`, or the empty one where it belongs. */
static struct dt_map_slot *find_slot(const dt_map *map, dt_bytes key) {
  uint64_t hash = dt_hash(key);
  for (size_t at = (size_t)(hash ^ hash >> 32);; at++) {
    struct dt_map_slot *slot = &map->slots[at & (map->capacity - 1)];
    if (!slot->key.data || (slot->key.size == key.size && memcmp(slot->key.data, key.data, key.size) == 0))
      return slot;
  }
}

static dt_status grow(dt_map *map, dt_arena *arena) {
  dt_map grown = {.count = map->count, .capacity = map->capacity ? map->capacity * 2 : 16};
  grown.slots = dt_arena_alloc(arena, grown.capacity, sizeof *grown.slots);
  if (!grown.slots)
    return dt_out_of_memory();
  for (size_t i = 0; i < map->capacity; i++)
    if (map->slots[i].key.data)
      *find_slot(&grown, map->slots[i].key) = map->slots[i];
  *map = grown;
  return DT_OK;
}

void *dt_map_get(const dt_map *map, const void *key, size_t key_size) {
  return map->count ? find_slot(map, (dt_bytes){key, key_size})->value : NULL;
}

dt_status dt_map_put(dt_map *map, dt_arena *arena, const void *key, size_t key_size, void *value) {
  if (map->count >= map->capacity / 2)
    DT_TRY(grow(map, arena));
  struct dt_map_slot *slot = find_slot(map, (dt_bytes){key, key_size});
  if (!slot->key.data) {
    const char *copy = dt_arena_copy(arena, key, key_size);
    if (!copy)
      return dt_out_of_memory();
    slot->key = (dt_bytes){(const uint8_t *)copy, key_size};
    map->count++;
  }
  slot->value = value;
  return DT_OK;
}
