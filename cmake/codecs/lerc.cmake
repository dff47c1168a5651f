dt_codec_module(lerc SOURCES lerc.c canvas.c WASM_LIBRARIES dep_lerc PKG_CONFIG Lerc)
