dt_codec_module(jpegxr SOURCES jpegxr.c canvas.c WASM_LIBRARIES dep_jpegxr PKG_CONFIG libjxr)
