# SIMD for the transform that current encoders choose; streams of the first version keep the scalar one. The
# steps that go are for thumbnails and deblocking, which nothing asks for.
dt_patch(image/decode/strInvTransform.c
  "Void strPost4x4Stage1_alternate(PixelI* p, Int iOffset)" [[
#include "transforms.h"
#define strPost4x4Stage1Split_alternate dt_filter_corner
Void strPost4x4Stage1_alternate(PixelI* p, Int iOffset)]]
  [[strPost4x4Stage2Split_alternate(p0, p1);
            }
        }

        if(pSC->WMII.cPostProcStrength > 0)
            postProcMB(pSC->pPostProcInfo, p0, p1, mbX, i, dcqp[i]); // second stage deblocking

        //================================
        // first level inverse transform
        if(tScale >= 4) // bypass first level transform for 4:1 and smaller thumbnail
            continue;

        if (!top)
        {
            for (j = (left ? 32 : -96); j < (right ? 32 : 160); j += 64)
            {
                strIDCT4x4Stage1(p0 + j +  0);
                strIDCT4x4Stage1(p0 + j + 16);
            }
        }

        if (!bottom)]] [[
strPost4x4Stage2Split_alternate(p0, p1); } }
for (j = left ? 0 : -128; j < (right ? 0 : 128); j += 128) {
  if (!top)
    dt_transform_four_blocks(p0 + j + 32);
  if (!bottom)
    dt_transform_four_blocks(p1 + j);
}
if (0)]])

# SIMD writes the columns that it can, and the library the rest.
dt_patch(image/decode/strdec.c
  [[Void outputNChannel(CWMImageStrCodec * pSC, size_t iFirstRow, size_t iFirstColumn, size_t cWidth, size_t cHeight, size_t iShift, PixelI iBias)
{]] [[
#include "rows.h"
Void outputNChannel(CWMImageStrCodec *pSC, size_t iFirstRow, size_t iFirstColumn, size_t cWidth, size_t cHeight,
                    size_t iShift, PixelI iBias) {
  if (pSC->WMII.cfColorFormat == Y_ONLY && (pSC->WMII.bdBitDepth == BD_8 || pSC->WMII.bdBitDepth == BD_16))
    iFirstColumn = dt_write_columns(pSC, (const PixelI *[3]){pSC->a0MBbuffer[0]},
      pSC->WMII.bdBitDepth == BD_8 ? DT_GREY_8 : DT_GREY_16, iFirstRow, iFirstColumn, cWidth, cHeight, iShift, iBias);]]
  [[PixelI r, g, b, a;

            if (pSC->m_pNextSC && pSC->WMISCP.uAlphaMode > 0) { // RGBA]] [[
PixelI r, g, b, a;
const size_t written = dt_write_columns(pSC, (const PixelI *[3]){pY, pU, pV}, DT_RGB_8, iFirstRow, iFirstColumn,
  cWidth, cHeight, iShift, iBias), iFirstColumn = written;
if (pSC->m_pNextSC && pSC->WMISCP.uAlphaMode > 0) {]])

# The codestream decoder alone; src/codecs/heavy/jpegxr.c reads the container. The order matters in one unit:
# strcodec.c defines what the others use undeclared, and strInvTransform.c leaves macros behind.
dt_dependency(dep_jpegxr
  SOURCES image/sys/strcodec.c image/sys/adapthuff.c image/sys/image.c image/sys/strPredQuant.c
    image/sys/strTransform.c image/decode/decode.c image/decode/postprocess.c image/decode/segdec.c
    image/decode/strPredQuantDec.c ${DT_GENERATED}/strdec.c ${DT_GENERATED}/strInvTransform.c
  INCLUDES common/include image/sys
  OPTIONS -O2 -fno-strict-aliasing -fwrapv
    -I${DT_SOURCE}/image/decode -I${CMAKE_CURRENT_LIST_DIR} -I${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(dep_jpegxr PUBLIC __ANSI__ DISABLE_PERF_MEASUREMENT)
set_target_properties(dep_jpegxr PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
