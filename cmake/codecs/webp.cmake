dt_codec_module(webp SOURCES webp.c canvas.c WASM_LIBRARIES dep_webp PKG_CONFIG libwebp)
