#include "codecs/codecs.h"

#define RUN_LIGHT(codec, name)                                                                               \
  case codec:                                                                                                \
    return dt_decode_##name(call);

dt_status dt_run_codec(dt_codec_call *call) {
  call->size = 0;
  if (call->step->codec >= DT_CODEC_COUNT)
    return dt_fail(DT_UNSUPPORTED, "there is no codec %u", call->step->codec);
  switch (call->step->codec) {
    DT_LIGHT_CODECS(RUN_LIGHT)
  default:
    return dt_run_heavy_codec(call);
  }
}
