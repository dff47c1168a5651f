/* Included ahead of blosc.c, which reaches its compressors and threads from the same code that decompresses.
 * Neither ever runs here, so their calls are made to trap, and nothing is linked for them. */
#ifndef DT_WASM_LIBRARIES_C_BLOSC_DECODE_ONLY_H
#define DT_WASM_LIBRARIES_C_BLOSC_DECODE_ONLY_H

/* The real declarations come first. */
#include <blosclz.h>
#include <fastcopy.h>
#include <lz4hc.h>
#include <pthread.h>
#include <shuffle.h>
#include <stdio.h>
#include <zlib.h>
#include <zstd.h>

#define DT_NEVER (__builtin_trap(), 0)

#define blosclz_compress(...) DT_NEVER
#define blosc_internal_bitshuffle(...) DT_NEVER
#define blosc_internal_shuffle(...) DT_NEVER
#define compress2(...) DT_NEVER
#define LZ4_compress_fast(...) DT_NEVER
#define LZ4_compress_HC(...) DT_NEVER
#define ZSTD_compress(...) DT_NEVER
#define ZSTD_maxCLevel() DT_NEVER
#define pthread_create(...) DT_NEVER
#define pthread_join(...) DT_NEVER

/* Only long blocks are copied here, which the engine does faster. */
#define fastcopy memcpy

/* A module has nowhere to print. */
#define fprintf(...) 0
#define printf(...) 0

#endif
