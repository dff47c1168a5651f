#ifndef DT_BASE_CRC32C_H
#define DT_BASE_CRC32C_H

#include "base/bytes.h"

/* The Castagnoli CRC: "123456789" gives 0xe3069283. */
uint32_t dt_crc32c(dt_bytes bytes);

/* The CRC of gzip and zip. `previous` is that of the bytes before these, or 0. */
uint32_t dt_crc32(uint32_t previous, dt_bytes bytes);

#endif
