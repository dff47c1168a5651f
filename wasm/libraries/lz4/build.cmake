dt_dependency(dep_lz4 SOURCES lib/lz4.c INCLUDES lib DEFINES LZ4_FAST_DEC_LOOP=1)
