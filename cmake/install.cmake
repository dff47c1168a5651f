# The shared library, which exports what deeptile.h declares and nothing else.

add_library(deeptile SHARED)
target_link_libraries(deeptile PRIVATE dt_core)
set_target_properties(deeptile PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0 LINKER_LANGUAGE C)

# The paths start from the file itself, so that they hold for any --prefix.
file(RELATIVE_PATH to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_includes ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(CONFIGURE OUTPUT deeptile.pc @ONLY CONTENT [[
prefix=${pcfiledir}/@to_prefix@

Name: deeptile
Description: Reads regions of very large TIFF, OME and Zarr images
Version: @PROJECT_VERSION@
Cflags: -I${prefix}/@to_includes@
Libs: -L${pcfiledir}/.. -ldeeptile
]])

install(TARGETS deeptile)
install(FILES src/deeptile.h TYPE INCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/deeptile.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES demo/examples/c/read_tile.c LICENSE TYPE DOC)
