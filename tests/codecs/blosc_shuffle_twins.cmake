if(EMSCRIPTEN)
  dt_test(blosc_shuffle_twins tests/codecs/blosc_shuffle_twins.c dep_blosc_hooks dep_blosc_scalar)
endif()
