if(EMSCRIPTEN)
  # The test writes its own streams, so it needs the half of libjpeg-turbo that no module has.
  dt_select_library(libjpeg-turbo)
  dt_dependency(dep_jpeg_encoder
    SOURCES jcapimin.c jcapistd.c jcarith.c jccoefct.c jccolor.c jcdctmgr.c jchuff.c jcinit.c jcmainct.c
      jcmarker.c jcmaster.c jcparam.c jcphuff.c jcprepct.c jcsample.c jdatadst.c jfdctflt.c jfdctfst.c jfdctint.c
    INCLUDES . DEFINES C_ARITH_CODING_SUPPORTED PACKAGE_NAME="" VERSION="" BUILD="" OPTIONS -O1)
  dt_test(jpeg_test tests/codecs/jpeg_test.c dep_jpeg_encoder dep_jpeg)
  dt_glob(sources src/codecs/heavy/jpeg.c src/codecs/heavy/jpeg_*.c)
  target_sources(jpeg_test PRIVATE ${sources})
endif()
