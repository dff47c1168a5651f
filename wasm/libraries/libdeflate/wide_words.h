/* Included before libdeflate's sources. They take size_t for the machine's word, but wasm32 runs on 64-bit
 * registers, with which the decoder refills its bit buffer half as often. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define size_t uint64_t
#include "common_defs.h"
#undef size_t
