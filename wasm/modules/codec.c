/* The export of a heavy codec's module. The build names the codec in DT_MODULE_CODEC. */
#include "codecs/codec.h"
#include "codec_call.h"
#include "export.h"

dt_codec_function DT_MODULE_CODEC;

/* The size written, or minus the status. */
DT_EXPORT int32_t run_codec(const dt_call_header *header, const uint8_t *extra, size_t extra_size,
                            const uint8_t *input, size_t input_size, uint8_t *output, size_t capacity) {
  dt_codec_call call = {.chunk = &header->chunk,
                        .step = &header->step,
                        .extra = {extra, extra_size},
                        .input = {input, input_size},
                        .capacity = capacity};
  call.output = output;
  dt_status status = DT_MODULE_CODEC(&call);
  return status == DT_OK ? (int32_t)call.size : -(int32_t)status;
}
