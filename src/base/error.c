#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MESSAGE_BYTES = 1024 };

static _Thread_local char message[MESSAGE_BYTES];

const char *dt_last_error(void) {
  return message;
}

void dt_set_error(const char *format, ...) {
  /* An argument may be the previous message. */
  char text[MESSAGE_BYTES];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  memcpy(message, text, strlen(text) + 1);
}

void dt_prefix_error(const char *format, ...) {
  char context[MESSAGE_BYTES / 2];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(context, sizeof context, format, arguments);
  va_end(arguments);
  dt_set_error("%s: %s", context, message);
}
