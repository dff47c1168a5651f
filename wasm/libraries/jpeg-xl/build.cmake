file(STRINGS ${DT_SOURCE}/lib/CMakeLists.txt settings REGEX "^set\\(JPEGXL_(MAJOR|MINOR|PATCH)_VERSION ")
foreach(setting ${settings})
  string(REGEX MATCH "(JPEGXL_[A-Z_]+) ([0-9]+)" setting ${setting})
  set(${CMAKE_MATCH_1} ${CMAKE_MATCH_2})
endforeach()
configure_file(${DT_SOURCE}/lib/jxl/version.h.in ${DT_GENERATED}/jxl/version.h)
file(CONFIGURE OUTPUT ${DT_GENERATED}/jxl/jxl_export.h CONTENT "#define JXL_EXPORT\n#define JXL_DEPRECATED\n")
file(CONFIGURE OUTPUT ${DT_GENERATED}/jxl/jxl_cms_export.h CONTENT "#define JXL_CMS_EXPORT\n")

include(${DT_SOURCE}/lib/jxl_lists.cmake)
list(TRANSFORM JPEGXL_INTERNAL_DEC_SOURCES PREPEND lib/ OUTPUT_VARIABLE parts)
list(FILTER parts INCLUDE REGEX "\\.cc$")
list(FILTER parts EXCLUDE REGEX "/convolve_") # only the encoder calls them

# Pixels need neither the metadata boxes nor a recompressed JPEG's original bytes, and so no Brotli.
dt_dependency(dep_jpegxl SOURCES ${parts} INCLUDES . lib/include
  DEFINES JPEGXL_ENABLE_BOXES=0 JPEGXL_ENABLE_TRANSCODE_JPEG=0
  OPTIONS -O2 -std=c++17 -fno-exceptions -fno-rtti)
target_link_libraries(dep_jpegxl PRIVATE dep_highway)

# Each file would spend most of its time on the same headers. Two have private names that others have too.
set_target_properties(dep_jpegxl PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(${DT_SOURCE}/lib/jxl/quant_weights.cc ${DT_SOURCE}/lib/jxl/render_pipeline/stage_to_linear.cc
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
