/* Decoding as the pixels module exports it, and its way to the codecs in other modules. */
#include <string.h>

#include "codec_call.h"
#include "codecs/codecs.h"
#include "codecs/recipe.h"
#include "export.h"

enum { MESSAGE_BYTES = 512 };

/* Copies a call into `module`, runs it, and copies the output back. Gives the size written or, with a
 * message, minus the status. */
__attribute__((import_module("host"), import_name("run_codec"))) int32_t
host_run_codec(const char *module, const dt_call_header *header, size_t header_size, const uint8_t *extra,
               size_t extra_size, const uint8_t *input, size_t input_size, uint8_t *output, size_t capacity,
               char *message, size_t message_capacity);

dt_status dt_run_heavy_codec(dt_codec_call *call) {
  dt_call_header header = {.step = *call->step};
  if (call->chunk)
    header.chunk = *call->chunk;
  char message[MESSAGE_BYTES] = "";
  int32_t result = host_run_codec(dt_codec_module((dt_codec)call->step->codec), &header, sizeof header,
                                  call->extra.data, call->extra.size, call->input.data, call->input.size,
                                  call->output, call->capacity, message, sizeof message);
  if (result < 0)
    return dt_fail((dt_status)-result, "%s", message);
  call->size = (size_t)result;
  return DT_OK;
}

DT_EXPORT dt_status decode(const uint8_t *recipe, size_t recipe_size, const uint8_t *stored,
                           size_t stored_size, uint8_t *samples, size_t capacity) {
  return dt_decode_recipe((dt_bytes){recipe, recipe_size}, (dt_bytes){stored, stored_size}, samples,
                          capacity);
}
