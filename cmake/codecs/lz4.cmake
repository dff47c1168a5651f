dt_codec_module(lz4 SOURCES lz4.c WASM_LIBRARIES dep_lz4 PKG_CONFIG liblz4)
