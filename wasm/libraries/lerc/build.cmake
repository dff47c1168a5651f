string(APPEND DT_SOURCE /src/LercLib)

dt_patch(BitStuffer2.cpp "if (nBytesRemaining < numBytesUsed)" [[
if (dt_unpack_values(*ppByte, nBytesRemaining, numElements, numBits, dataVec)) {
  *ppByte += numBytesUsed;
  nBytesRemaining -= numBytesUsed;
  return true;
}
if (nBytesRemaining < numBytesUsed)]])
dt_patch(Lerc2.cpp "if (bufferVec.size() == maxElementCount)    // all valid" [[
if (bufferVec.size() == maxElementCount && !bDiffEnc &&
    dt_offset_values(srcPtr, invScale, offset, zMax, data + (i0 * nCols + j0) * nDepth + iDepth, i1 - i0, j1 - j0,
      nCols * nDepth, nDepth)) {
} else if (bufferVec.size() == maxElementCount)]])

dt_dependency(dep_lerc SOURCES ${CMAKE_CURRENT_LIST_DIR}/decoder.cpp INCLUDES . include OPTIONS -O2 -std=c++17)
