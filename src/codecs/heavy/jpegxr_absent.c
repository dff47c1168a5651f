/* In place of jpegxr.c, in a native library that was built without jxrlib. */
#include "codecs/codecs.h"

dt_status dt_decode_jpegxr(dt_codec_call *call) {
  (void)call;
  return dt_fail(DT_UNSUPPORTED, "JPEG XR is not supported by this build; for files that you trust, build "
                                 "deeptile with -DDEEPTILE_JPEGXR=ON");
}
