if(EMSCRIPTEN)
  dt_test(jpegxr_twins tests/core/jpegxr_twins.c dep_jpegxr)
  target_include_directories(jpegxr_twins PRIVATE wasm/libraries)
endif()
