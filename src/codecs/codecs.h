/* Every codec. The light ones are in light/; each heavy one, in heavy/, is a module of its own in wasm. */
#ifndef DT_CODECS_CODECS_H
#define DT_CODECS_CODECS_H

#include "codecs/codec.h"

/* X(enumerator, name): the function is dt_decode_<name>, and a heavy codec's module is <name>. */
#define DT_LIGHT_CODECS(X)                                                                                   \
  X(DT_CODEC_REVERSE_BITS, reverse_bits)                                                                     \
  X(DT_CODEC_BASE64, base64)                                                                                 \
  X(DT_CODEC_CRC32C, crc32c)                                                                                 \
  X(DT_CODEC_CRC32, crc32)                                                                                   \
  X(DT_CODEC_PACKBITS, packbits)                                                                             \
  X(DT_CODEC_LZW, lzw)                                                                                       \
  X(DT_CODEC_ZLIB, zlib)                                                                                     \
  X(DT_CODEC_GZIP, gzip)                                                                                     \
  X(DT_CODEC_DEFLATE, deflate)                                                                               \
  X(DT_CODEC_DELTA, delta)                                                                                   \
  X(DT_CODEC_UNSHUFFLE, unshuffle)                                                                           \
  X(DT_CODEC_TRANSPOSE, transpose)

#define DT_HEAVY_CODECS(X)                                                                                   \
  X(DT_CODEC_ZSTD, zstd)                                                                                     \
  X(DT_CODEC_LZ4, lz4)                                                                                       \
  X(DT_CODEC_BLOSC, blosc)                                                                                   \
  X(DT_CODEC_BZIP2, bzip2)                                                                                   \
  X(DT_CODEC_XZ, xz)                                                                                         \
  X(DT_CODEC_JPEG, jpeg)                                                                                     \
  X(DT_CODEC_JPEG12, jpeg12)                                                                                 \
  X(DT_CODEC_PNG, png)                                                                                       \
  X(DT_CODEC_JPEG2000, jpeg2000)                                                                             \
  X(DT_CODEC_JPEGXL, jpegxl)                                                                                 \
  X(DT_CODEC_JPEGXR, jpegxr)                                                                                 \
  X(DT_CODEC_WEBP, webp)                                                                                     \
  X(DT_CODEC_LERC, lerc)                                                                                     \
  X(DT_CODEC_LIBTIFF, libtiff)                                                                               \
  X(DT_CODEC_ICC, icc)

#define DT_DECLARE_CODEC(codec, name) dt_codec_function dt_decode_##name;
DT_LIGHT_CODECS(DT_DECLARE_CODEC)
DT_HEAVY_CODECS(DT_DECLARE_CODEC)
#undef DT_DECLARE_CODEC

/* The host provides this: natively a direct call, in wasm a call into another module. */
dt_codec_function dt_run_heavy_codec;

#endif
