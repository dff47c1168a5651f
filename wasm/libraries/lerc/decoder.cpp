// All of LERC in one unit and with internal linkage, so that the compiler drops the encoders, which exist
// for eight types, instead of spending a minute on them.
#include <Lerc_c_api.h>

// The standard headers must be read outside the namespace.
#include <algorithm>
#include <cassert>
#include <cfloat>
#include <climits>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <queue>
#include <string>
#include <typeinfo>
#include <utility>
#include <vector>

namespace {
namespace upstream {
// NOLINTBEGIN(bugprone-suspicious-include)
#include <BitMask.cpp>
#include <BitStuffer2.cpp>
#include <Huffman.cpp>
#include <Lerc.cpp>
#include <Lerc1Decode/BitStuffer.cpp>
#include <Lerc1Decode/CntZImage.cpp>
#include <Lerc2.cpp>
#include <Lerc_c_api_impl.cpp>
#include <RLE.cpp>
#include <fpl_Compression.cpp>
#include <fpl_EsriHuffman.cpp>
#include <fpl_Lerc2Ext.cpp>
#include <fpl_Predictor.cpp>
#include <fpl_UnitTypes.cpp>
// NOLINTEND(bugprone-suspicious-include)
} // namespace upstream
} // namespace

lerc_status lerc_getBlobInfo(const unsigned char *blob, unsigned size, unsigned *info, double *range,
                             int info_count, int range_count) {
  return upstream::lerc_getBlobInfo(blob, size, info, range, info_count, range_count);
}

lerc_status lerc_decode_4D(const unsigned char *blob, unsigned size, int mask_count, unsigned char *masks,
                           int depth, int columns, int rows, int bands, unsigned type, void *values,
                           unsigned char *uses_no_data, double *no_data) {
  return upstream::lerc_decode_4D(blob, size, mask_count, masks, depth, columns, rows, bands, type, values,
                                  uses_no_data, no_data);
}
