# Damaged data makes jxrlib read and write out of bounds, which only wasm contains. The build with sanitizers
# is never installed, and has it for the tests.
option(DEEPTILE_JPEGXR "Read JPEG XR natively, through jxrlib, which is unsafe on damaged data" OFF)
if(EMSCRIPTEN OR DEEPTILE_JPEGXR OR DEEPTILE_SANITIZE)
  dt_codec_module(jpegxr SOURCES jpegxr.c canvas.c WASM_LIBRARIES dep_jpegxr PKG_CONFIG libjxr)
else()
  dt_codec_module(jpegxr SOURCES jpegxr_absent.c)
endif()
