dt_codec_module(icc SOURCES icc.c WASM_LIBRARIES dep_lcms2 WASM_OPTIONS -Os PKG_CONFIG lcms2)
