dt_codec_module(xz SOURCES xz.c WASM_LIBRARIES dep_lzma PKG_CONFIG liblzma)
