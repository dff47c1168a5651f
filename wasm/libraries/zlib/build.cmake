# For libpng, which needs a streaming inflater. Z_TESTW makes the CRC work on 64-bit words.
dt_dependency(dep_zlib SOURCES adler32.c crc32.c inffast.c inflate.c inftrees.c zutil.c INCLUDES .
  DEFINES NO_GZIP Z_TESTW=8)
