/* Included into libzstd's huf_decompress.c, as the body of its fast loop over four streams of literals. */
#ifndef DT_WASM_LIBRARIES_LIBZSTD_LITERALS_H
#define DT_WASM_LIBRARIES_LIBZSTD_LITERALS_H

/* After a round of four codes the bits of a fifth are left, so its lookup need not wait for the refill. */
enum { STREAMS = 4, SYMBOLS_PER_ROUND = 4, INDEX_SHIFT = 64 - HUF_DECODER_FAST_TABLELOG };

/* Decodes until op[3] is within a round of `limit`, which the library has set so that no stream can leave its
 * buffers. The arrays are those of HUF_DecompressFastArgs. */
FORCE_INLINE_TEMPLATE void decode_rounds(const HUF_DEltX1 *table, U64 bits[STREAMS], const BYTE *ip[STREAMS],
                                         BYTE *op[STREAMS], const BYTE *limit) {
  const BYTE *volatile input[STREAMS] = {ip[0], ip[1], ip[2], ip[3]}; /* V8 has no registers left for them */
  const HUF_DEltX1 *next[STREAMS];
  for (int stream = 0; stream < STREAMS; stream++)
    next[stream] = &table[bits[stream] >> INDEX_SHIFT];
  const ptrdiff_t stride = op[1] - op[0];
  BYTE *output = op[0];
  for (limit -= 3 * stride + SYMBOLS_PER_ROUND; output <= limit; output += SYMBOLS_PER_ROUND) {
#pragma unroll
    for (int symbol = 0; symbol < SYMBOLS_PER_ROUND; symbol++) {
#pragma unroll
      for (int stream = 0; stream < STREAMS; stream++) {
        bits[stream] <<= next[stream]->nbBits;
        output[stream * stride + symbol] = next[stream]->byte;
        next[stream] = &table[bits[stream] >> INDEX_SHIFT];
      }
    }
#pragma unroll
    for (int stream = 0; stream < STREAMS; stream++) {
      U64 used_bits = __builtin_ctzll(bits[stream]);
      bits[stream] = (MEM_read64(input[stream] -= used_bits / 8) | 1) << used_bits % 8;
    }
  }
  for (int stream = 0; stream < STREAMS; stream++) {
    ip[stream] = input[stream];
    op[stream] = output + stream * stride;
  }
}

#endif
