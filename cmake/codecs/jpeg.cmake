dt_codec_module(jpeg SOURCES jpeg.c jpeg_header.c jpeg_huffman.c jpeg_tables.c WASM_LIBRARIES dep_jpeg PKG_CONFIG libjpeg)
