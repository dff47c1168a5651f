dt_codec_module(libtiff SOURCES libtiff.c canvas.c WASM_LIBRARIES dep_tiff PKG_CONFIG libtiff-4)
