dt_codec_module(jpeg2000 SOURCES jpeg2000.c jpeg2000_header.c WASM_LIBRARIES dep_openjpeg PKG_CONFIG libopenjp2)
