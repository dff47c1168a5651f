/* Failing with a message, and passing a status on. */
#ifndef DT_BASE_ERROR_H
#define DT_BASE_ERROR_H

#include "deeptile.h"

/* Not a failure: bytes are missing and have been asked for. The host supplies them and repeats the call.
 * Whatever can return it must be safe to repeat, and must keep long work that it has already done. */
#define DT_PENDING ((dt_status)7)

#define DT_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

void dt_set_error(const char *format, ...) DT_PRINTF(1);

/* Puts "<context>: " before the last message. */
void dt_prefix_error(const char *format, ...) DT_PRINTF(1);

/* Records a message and yields `status`. The message names the cause and, where there is one, the remedy.
 * The host adds the dataset's name; name any other file yourself. */
#define dt_fail(status, ...) (dt_set_error(__VA_ARGS__), (status))

#define dt_out_of_memory() dt_fail(DT_LIMIT, "out of memory")

/* Returns from the calling function unless `call` gives DT_OK. */
#define DT_TRY(call)                                                                                         \
  do {                                                                                                       \
    dt_status tried_status = (call);                                                                         \
    if (tried_status != DT_OK)                                                                               \
      return tried_status;                                                                                   \
  } while (0)

#endif
