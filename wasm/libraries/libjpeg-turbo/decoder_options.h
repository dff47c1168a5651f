/* Included before each of libjpeg-turbo's sources, to switch off what jmorecfg.h always switches on. */
#define JPEG_INTERNALS
#include <jinclude.h>
#include <jpeglib.h>

#undef BLOCK_SMOOTHING_SUPPORTED
#undef DCT_FLOAT_SUPPORTED
#undef DCT_IFAST_SUPPORTED
#undef IDCT_SCALING_SUPPORTED
#undef QUANT_1PASS_SUPPORTED
#undef QUANT_2PASS_SUPPORTED
#undef SAVE_MARKERS_SUPPORTED
#undef UPSAMPLE_MERGING_SUPPORTED

/* The Huffman decoders take a 64-bit buffer where registers have 64 bits and pointers 32, as in wasm, but
 * know that case only by its name on x86. No system header is read after this. */
#include <limits.h>
#define __x86_64__ 1
