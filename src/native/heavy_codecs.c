#include "codecs/codecs.h"

#define LIST_FUNCTION(codec, name) [codec] = dt_decode_##name,

dt_status dt_run_heavy_codec(dt_codec_call *call) {
  static dt_codec_function *const FUNCTIONS[DT_CODEC_COUNT] = {DT_HEAVY_CODECS(LIST_FUNCTION)};
  return FUNCTIONS[call->step->codec](call);
}
