# libjxl's vector operations, nearly all of which are in the headers.
dt_dependency(dep_highway SOURCES hwy/abort.cc hwy/aligned_allocator.cc INCLUDES . OPTIONS -Os -fno-exceptions)
target_compile_definitions(dep_highway PUBLIC HWY_COMPILE_ONLY_STATIC)
