#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Makes room for `more` bytes and the terminator. */
static dt_status reserve(dt_buffer *buffer, size_t more) {
  uint64_t needed = dt_add(dt_add(buffer->size, more), 1);
  if (needed <= buffer->capacity)
    return DT_OK;
  uint64_t capacity = DT_MAX(DT_MAX(needed, 64), dt_add(buffer->capacity, buffer->capacity / 2));
  uint8_t *data = capacity <= PTRDIFF_MAX ? realloc(buffer->data, (size_t)capacity) : NULL;
  if (!data)
    return dt_out_of_memory();
  buffer->data = data;
  buffer->capacity = (size_t)capacity;
  return DT_OK;
}

dt_status dt_buffer_append(dt_buffer *buffer, const void *data, size_t size) {
  DT_TRY(reserve(buffer, size));
  if (size)
    memcpy(buffer->data + buffer->size, data, size);
  buffer->size += size;
  buffer->data[buffer->size] = 0;
  return DT_OK;
}

dt_status dt_buffer_printf(dt_buffer *buffer, const char *format, ...) {
  size_t length = 0;
  do {
    DT_TRY(reserve(buffer, length));
    va_list arguments;
    va_start(arguments, format);
    int printed =
        vsnprintf((char *)buffer->data + buffer->size, buffer->capacity - buffer->size, format, arguments);
    va_end(arguments);
    if (printed < 0)
      return dt_fail(DT_LIMIT, "text is too long");
    length = (size_t)printed;
  } while (length >= buffer->capacity - buffer->size);
  buffer->size += length;
  return DT_OK;
}

void dt_buffer_free(dt_buffer *buffer) {
  free(buffer->data);
  *buffer = (dt_buffer){0};
}
