# The system's libjpeg reads 8 bits only, so natively this codec reports DT_UNSUPPORTED.
dt_codec_module(jpeg12 SOURCES jpeg.c jpeg_header.c jpeg_huffman.c jpeg_tables.c WASM_LIBRARIES dep_jpeg12)
