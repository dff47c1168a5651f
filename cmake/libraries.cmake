# The outside libraries in the wasm modules. Each wasm/libraries/NAME/build.cmake defines its dep_* targets.

# Sets DT_SOURCE to the library's sources, and DT_GENERATED to a folder for the files that are written for it.
macro(dt_select_library name)
  set(DT_SOURCE ${DEEPTILE_SOURCES}/${name})
  set(DT_GENERATED ${PROJECT_BINARY_DIR}/generated/${name})
endmacro()

# A library built from upstream's sources, without upstream's configuration, which is slow under emcc.
#   dt_dependency(TARGET SOURCES relative to DT_SOURCE... [INCLUDES ...] [DEFINES private ...] [OPTIONS ...])
function(dt_dependency target)
  cmake_parse_arguments(ARG "" "" "SOURCES;INCLUDES;DEFINES;OPTIONS" ${ARGN})
  list(TRANSFORM ARG_SOURCES PREPEND ${DT_SOURCE}/ REGEX "^[^/]")
  list(TRANSFORM ARG_INCLUDES PREPEND ${DT_SOURCE}/ REGEX "^[^/]")
  add_library(${target} STATIC EXCLUDE_FROM_ALL ${ARG_SOURCES})
  target_include_directories(${target} SYSTEM PUBLIC ${DT_GENERATED} ${ARG_INCLUDES})
  target_compile_definitions(${target} PRIVATE ${ARG_DEFINES})
  target_compile_options(${target} PRIVATE -w ${ARG_OPTIONS})
endfunction()

# Writes DT_GENERATED/NAME: the library's file PATH, with each OLD text replaced by its NEW one. The build stops
# unless OLD occurs exactly once, so that another version of the library is never patched by halves.
#   dt_patch(PATH OLD NEW [OLD NEW]...)
function(dt_patch path)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${DT_SOURCE}/${path})
  file(READ ${DT_SOURCE}/${path} text)
  math(EXPR last "${ARGC} - 2")
  foreach(old RANGE 1 ${last} 2)
    math(EXPR new "${old} + 1")
    string(FIND "${text}" "${ARGV${old}}" first_position)
    string(FIND "${text}" "${ARGV${old}}" last_position REVERSE)
    if(first_position EQUAL -1 OR NOT first_position EQUAL last_position)
      message(FATAL_ERROR "${DT_SOURCE}/${path} does not hold this exactly once:\n${ARGV${old}}")
    endif()
    string(REPLACE "${ARGV${old}}" "${ARGV${new}}" text "${text}")
  endforeach()
  get_filename_component(name ${path} NAME)
  file(WRITE ${DT_GENERATED}/${name}.new "${text}")
  configure_file(${DT_GENERATED}/${name}.new ${DT_GENERATED}/${name} COPYONLY)
endfunction()

dt_glob(library_builds wasm/libraries/*/build.cmake)
foreach(library_build ${library_builds})
  cmake_path(GET library_build PARENT_PATH folder)
  cmake_path(GET folder FILENAME name)
  dt_select_library(${name})
  file(MAKE_DIRECTORY ${DT_GENERATED})
  include(${library_build})
endforeach()
