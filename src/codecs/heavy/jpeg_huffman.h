/* A Huffman decoder for JPEG streams of one sequential scan, which nearly every tile is.
 *
 * libjpeg's own leaves its fast path in streams with restart markers and in the last few kilobytes of any
 * stream, and that path reads an invalid code as zero without a word. This one is faster and reports it. */
#ifndef DT_CODECS_HEAVY_JPEG_HUFFMAN_H
#define DT_CODECS_HEAVY_JPEG_HUFFMAN_H

#include <stdio.h> /* jpeglib.h needs FILE */

#include <jpeglib.h>

#include "base/bytes.h"

/* Takes the place of libjpeg's decoder; call it after jpeg_start_decompress. `scan` starts with the
 * entropy-coded data. An `excerpt` was cut from a longer scan: its restart markers start at any number, and
 * it may go on past the picture. Damage is raised through the error manager. */
void dt_use_jpeg_huffman(j_decompress_ptr jpeg, dt_bytes scan, bool excerpt);

#endif
