dt_codec_module(png SOURCES png.c canvas.c WASM_LIBRARIES dep_png PKG_CONFIG libpng)
