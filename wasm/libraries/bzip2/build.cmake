file(CONFIGURE OUTPUT ${DT_GENERATED}/internal_error.c CONTENT "void bz_internal_error(int code) { __builtin_trap(); }\n")
dt_dependency(dep_bzip2
  SOURCES bzlib.c crctable.c decompress.c huffman.c randtable.c ${DT_GENERATED}/internal_error.c
  INCLUDES . DEFINES BZ_NO_STDIO OPTIONS -O2)
set_target_properties(dep_bzip2 PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
