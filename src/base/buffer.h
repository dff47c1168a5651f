/* Growing storage: bytes, text or an array of structs. Start from {0}. */
#ifndef DT_BASE_BUFFER_H
#define DT_BASE_BUFFER_H

#include "base/bytes.h"
#include "base/error.h"

typedef struct dt_buffer {
  uint8_t *data; /* followed by a NUL once anything was added; moves as it grows */
  size_t size, capacity;
} dt_buffer;

dt_status dt_buffer_append(dt_buffer *buffer, const void *data, size_t size);
dt_status dt_buffer_printf(dt_buffer *buffer, const char *format, ...) DT_PRINTF(2);

/* Leaves the buffer empty and usable. */
void dt_buffer_free(dt_buffer *buffer);

/* A buffer seen as an array of `type`. */
#define DT_ITEMS(buffer, type) ((type *)(void *)(buffer).data)
#define DT_ITEM_COUNT(buffer, type) ((buffer).size / sizeof(type))

#endif
