dt_codec_module(jpegxl SOURCES jpegxl.c canvas.c WASM_LIBRARIES dep_jpegxl PKG_CONFIG libjxl)
