dt_codec_module(bzip2 SOURCES bzip2.c WASM_LIBRARIES dep_bzip2 NATIVE_LIBRARIES bz2)
