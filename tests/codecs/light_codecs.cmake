if(EMSCRIPTEN)
  # The test writes its own streams, so it needs the half of libdeflate that no module has.
  dt_select_library(libdeflate)
  dt_dependency(dep_libdeflate_encoder SOURCES lib/deflate_compress.c lib/gzip_compress.c lib/zlib_compress.c
    INCLUDES . OPTIONS -O1)
  dt_test(light_codecs_test tests/codecs/light_codecs_test.c dep_libdeflate_encoder dep_libdeflate)
endif()
