#include "codecs/codecs.h"

#define NAME_MODULE(codec, name) [codec] = #name,

const char *dt_codec_module(dt_codec codec) {
  static const char *const MODULES[DT_CODEC_COUNT] = {DT_HEAVY_CODECS(NAME_MODULE)};
  return codec < DT_CODEC_COUNT ? MODULES[codec] : NULL;
}
