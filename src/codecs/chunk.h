/* How to turn the stored bytes of one tile, strip or chunk into samples.
 *
 * A format writes this description and dt_decode follows it. It holds no pointers, because it travels as
 * bytes from the module that locates to the modules that decode. Start from {0}. */
#ifndef DT_CODECS_CHUNK_H
#define DT_CODECS_CHUNK_H

#include "base/bytes.h"
#include "base/error.h"

typedef enum dt_codec {
  /* Bytes to bytes. */
  DT_CODEC_REVERSE_BITS, /* TIFF FillOrder 2 */
  DT_CODEC_BASE64,       /* skips white space */
  DT_CODEC_CRC32C,       /* verifies and drops the last four bytes */
  DT_CODEC_CRC32,        /* verifies all the bytes against dt_step.crc32, as for a zip entry */
  DT_CODEC_PACKBITS,
  DT_CODEC_LZW, /* TIFF's, in the current and the old bit order */
  DT_CODEC_ZLIB,
  DT_CODEC_GZIP,
  DT_CODEC_DEFLATE, /* no wrapper, as in a zip entry */
  DT_CODEC_ZSTD,
  DT_CODEC_LZ4, /* numcodecs: a 32-bit size, then one block */
  DT_CODEC_BLOSC,
  DT_CODEC_BZIP2,
  DT_CODEC_XZ,
  DT_CODEC_DELTA,     /* see dt_step.delta */
  DT_CODEC_UNSHUFFLE, /* numcodecs' shuffle filter; see dt_step.element_bytes */
  DT_CODEC_TRANSPOSE, /* see dt_step.transpose */

  /* Bytes to finished samples: the last step, unless the chunk has a `picture`. The output is keep_height
   * rows of keep_width pixels of `samples` interleaved values of the chunk's dtype, in the machine's byte
   * order, with YCbCr made RGB. The stream may be larger than the kept area (it is cropped), but not smaller.
   */
  DT_CODEC_FIRST_PICTURE,
  DT_CODEC_JPEG = DT_CODEC_FIRST_PICTURE, /* `extra` is JPEGTables, if any; see dt_step.jpeg */
  DT_CODEC_JPEG12,                        /* the same for 9 to 12 bits */
  DT_CODEC_PNG,
  DT_CODEC_JPEG2000, /* a codestream or a JP2 file, HTJ2K included; see dt_step.jpeg2000 */
  DT_CODEC_JPEGXL,   /* a codestream or a container; see dt_step.jpegxl */
  DT_CODEC_JPEGXR,
  DT_CODEC_WEBP,
  DT_CODEC_LERC,    /* the bare blob: its zlib or zstd wrapper is a step of its own */
  DT_CODEC_LIBTIFF, /* CCITT and other rarities; see dt_step.libtiff */

  DT_CODEC_ICC, /* no chunk has this step: rendering calls it, with the profile as `extra` */
  DT_CODEC_COUNT
} dt_codec;

typedef enum dt_sample_kind { DT_UNSIGNED, DT_SIGNED, DT_FLOAT } dt_sample_kind;

/* What the container claims about a picture's colour. Writers get this wrong, so codecs weigh it against
 * the stream's own markers. */
typedef enum dt_color_claim {
  DT_CLAIM_NONE,  /* grey, CMYK, one plane of several: leave the components as they are stored */
  DT_CLAIM_RGB,   /* tagged RGB */
  DT_CLAIM_YCBCR, /* tagged YCbCr, or written by a writer known to store it whatever the tag says */
  /* JPEG 2000 under TIFF code 33004, tagged RGB. libvips stores YCbCr there, even beneath the component
   * transform, and other writers RGB. The stream shows which, or at least what it can be: */
  DT_CLAIM_YCBCR_IF_LIBVIPS,   /* the tags are those of libvips, so a stream that may be its own is */
  DT_CLAIM_RGB_UNLESS_LIBVIPS, /* they are not, so only a stream with its lossy settings is */
} dt_color_claim;

enum { DT_MAX_STEPS = 8, DT_MAX_RANK = 8 };

typedef struct dt_step {
  uint32_t codec; /* dt_codec */
  /* For a step that gives bytes, the most it may give. 0 derives that from the chunk's geometry. */
  uint32_t output_bytes;
  union {
    uint32_t element_bytes;
    uint32_t crc32;
    struct {
      uint32_t color; /* dt_color_claim */
      /* If set, the input is entropy-coded data alone, such as restart intervals of an NDPI level, and
       * `extra` is the stream's header up to the end of SOS. The picture has the chunk's width and height. */
      uint32_t headless;
    } jpeg;
    struct {
      uint32_t color;  /* dt_color_claim */
      uint32_t reduce; /* resolutions to drop; the chunk's sizes are those after the reduction */
    } jpeg2000;
    struct {
      uint32_t keep_orientation; /* rather than turn the picture as its header says, which is libjxl's way */
    } jpegxl;
    struct { /* a running sum of stored elements that gives decoded elements */
      uint8_t stored_kind, stored_bytes, stored_big_endian;
      uint8_t decoded_kind, decoded_bytes, decoded_big_endian;
    } delta;
    struct { /* the input is a C-order array of `shape`; output axis i is input axis order[i] */
      uint32_t shape[DT_MAX_RANK];
      uint8_t order[DT_MAX_RANK];
      uint8_t rank, element_bytes;
    } transpose;
    struct { /* TIFF tag values */
      uint32_t compression, photometric, fax_options;
    } libtiff;
    uint32_t words[12]; /* for DT_CODEC_ICC, which defines its own */
  };
} dt_step;

typedef enum dt_predictor { DT_PREDICT_NONE, DT_PREDICT_HORIZONTAL, DT_PREDICT_FLOAT } dt_predictor;

typedef struct dt_picture_shape {
  uint32_t width, height, planes, samples;
} dt_picture_shape;

typedef struct dt_chunk {
  /* As stored: `planes` planes of `height` rows of `width` pixels of `samples` values of `bits` bits. */
  uint32_t width, height, planes, samples;
  /* The top-left part of each plane that lies inside the image. Only it is decoded or must be present. */
  uint32_t keep_width, keep_height;

  uint8_t bits; /* 1 to 64; floats have 16, 24, 32 or 64 */
  uint8_t kind; /* dt_sample_kind */
  uint8_t big_endian;
  uint8_t predictor;     /* dt_predictor */
  uint8_t unpadded_rows; /* packed rows run on without padding to a byte, as in OME-XML `bit` */
  uint8_t exact_size;    /* the steps must give the whole stored array and nothing more, as in Zarr */
  uint8_t split_samples; /* each sample becomes a plane: sample s of plane p is plane p * samples + s */
  uint8_t unused;        /* no implicit padding: descriptions are compared as bytes */

  /* TIFF YCbCr outside a picture codec: blocks of luma followed by Cb and Cr. Off if subsampling[0] is 0. */
  struct {
    uint8_t subsampling[2], unused[2];
    float luma[3];      /* YCbCrCoefficients */
    float reference[6]; /* ReferenceBlackWhite */
  } ycbcr;

  /* As in Zarr: the picture codec's stream has exactly this shape, and its samples are just the elements of
   * the stored array, in order. Further steps may rearrange them. Off if the width is 0. */
  dt_picture_shape picture;

  uint32_t step_count;
  dt_step steps[DT_MAX_STEPS]; /* in decoding order */
} dt_chunk;

/* The dtype that such samples widen to. DT_UNSUPPORTED if there is none. */
dt_status dt_widened_dtype(dt_sample_kind kind, uint32_t bits, dt_dtype *dtype);

/* Appends a zeroed step and points *step, unless NULL, at it. DT_LIMIT if the chunk has too many. */
dt_status dt_chunk_add_step(dt_chunk *chunk, dt_codec codec, dt_step **step);

/* Checks the geometry against the limits, and gives the size of what dt_decode writes: the kept part of
 * every plane, without padding, in the widened dtype and the machine's byte order. */
dt_status dt_chunk_decoded_bytes(const dt_chunk *chunk, size_t *size);

#endif
