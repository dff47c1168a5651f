#include "codecs/codecs.h"

#define WEAK(codec, name) __attribute__((weak)) dt_codec_function dt_decode_##name;
DT_HEAVY_CODECS(WEAK)
#define LIST_FUNCTION(codec, name) [codec] = dt_decode_##name,

dt_status dt_run_heavy_codec(dt_codec_call *call) {
  static dt_codec_function *const FUNCTIONS[DT_CODEC_COUNT] = {DT_HEAVY_CODECS(LIST_FUNCTION)};
  if (!FUNCTIONS[call->step->codec])
    return dt_fail(DT_UNSUPPORTED, "codec %u is not built", call->step->codec);
  return FUNCTIONS[call->step->codec](call);
}
