# The codestream decoder alone; src/codecs/heavy/jpegxr.c reads the container. The order matters in one unit:
# strcodec.c defines what the others use undeclared, and strInvTransform.c leaves macros behind.
dt_dependency(dep_jpegxr
  SOURCES image/sys/strcodec.c image/sys/adapthuff.c image/sys/image.c image/sys/strPredQuant.c
    image/sys/strTransform.c image/decode/decode.c image/decode/postprocess.c image/decode/segdec.c
    image/decode/strPredQuantDec.c image/decode/strdec.c image/decode/strInvTransform.c
  INCLUDES common/include image/sys
  OPTIONS -O2 -fno-strict-aliasing -fwrapv)
target_compile_definitions(dep_jpegxr PUBLIC __ANSI__ DISABLE_PERF_MEASUREMENT)
set_target_properties(dep_jpegxr PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
