dt_codec_module(blosc SOURCES blosc.c WASM_LIBRARIES dep_blosc PKG_CONFIG blosc)
