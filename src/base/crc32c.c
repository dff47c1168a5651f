#include "base/crc32c.h"

enum { SLICES = 8 };

/* Both are reflected. */
#define CASTAGNOLI_POLYNOMIAL 0x82f63b78U
#define IEEE_POLYNOMIAL 0xedb88320U

/* tables[n][b] is the remainder of byte b followed by n zero bytes. Each thread builds its own, which needs
 * no lock and keeps 8 KiB that do not compress out of the binary. */
typedef uint32_t crc_tables[SLICES][256];

static void build_tables(crc_tables tables, uint32_t polynomial) {
  for (uint32_t byte = 0; byte < 256; byte++) {
    uint32_t crc = byte;
    for (int bit = 0; bit < SLICES * 8; bit++) {
      crc = crc >> 1 ^ (crc & 1 ? polynomial : 0);
      tables[bit / 8][byte] = crc;
    }
  }
}

static uint32_t extend(crc_tables tables, uint32_t polynomial, uint32_t previous, dt_bytes bytes) {
  if (!tables[0][1])
    build_tables(tables, polynomial);
  uint32_t crc = ~previous;
  size_t done = 0;
  for (; bytes.size - done >= SLICES; done += SLICES) {
    const uint8_t *at = bytes.data + done;
    crc ^= at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
    crc = tables[7][crc & 0xff] ^ tables[6][crc >> 8 & 0xff] ^ tables[5][crc >> 16 & 0xff] ^
          tables[4][crc >> 24] ^ tables[3][at[4]] ^ tables[2][at[5]] ^ tables[1][at[6]] ^ tables[0][at[7]];
  }
  for (; done < bytes.size; done++)
    crc = crc >> 8 ^ tables[0][(crc ^ bytes.data[done]) & 0xff];
  return ~crc;
}

uint32_t dt_crc32c(dt_bytes bytes) {
  static _Thread_local crc_tables tables;
  return extend(tables, CASTAGNOLI_POLYNOMIAL, 0, bytes);
}

uint32_t dt_crc32(uint32_t previous, dt_bytes bytes) {
  static _Thread_local crc_tables tables;
  return extend(tables, IEEE_POLYNOMIAL, previous, bytes);
}
