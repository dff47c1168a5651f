dt_codec_module(zstd SOURCES zstd.c WASM_LIBRARIES dep_zstd PKG_CONFIG libzstd)
