/* A hash map from bytes to pointers, held in an arena. Start from {0}. */
#ifndef DT_BASE_MAP_H
#define DT_BASE_MAP_H

#include "base/arena.h"

typedef struct dt_map {
  struct dt_map_slot *slots;
  size_t count, capacity;
} dt_map;

/* NULL if the key was never put. */
void *dt_map_get(const dt_map *map, const void *key, size_t key_size);

/* Copies the key, and replaces any earlier value. */
dt_status dt_map_put(dt_map *map, dt_arena *arena, const void *key, size_t key_size, void *value);

#endif
