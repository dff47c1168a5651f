# The wasm modules: the locators, pixels, and one for each heavy codec.

set(DEEPTILE_SOURCES ${PROJECT_SOURCE_DIR}/build/sources CACHE PATH "Holds a folder of sources for each library")

# The optimisation level is chosen per target.
set(CMAKE_C_FLAGS_RELEASE -DNDEBUG)
set(CMAKE_CXX_FLAGS_RELEASE -DNDEBUG)
set(CMAKE_EXE_LINKER_FLAGS_RELEASE "")
set(features -msimd128 -mbulk-memory -mnontrapping-fptoint -msign-ext -sSUPPORT_LONGJMP=wasm)
add_compile_options(-O3 ${features} -ffile-prefix-map=${DEEPTILE_SOURCES}/= -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=)

# No generated JavaScript: js/worker/module.ts instantiates the modules itself.
set(CMAKE_EXECUTABLE_SUFFIX .wasm)
add_link_options(${features} -sSTANDALONE_WASM -sALLOW_MEMORY_GROWTH -sMAXIMUM_MEMORY=2GB -sTOTAL_STACK=1MB
  -sINITIAL_MEMORY=4MB -sFILESYSTEM=0)

include(cmake/libraries.cmake)

add_library(dt_common STATIC ${DT_COMMON_SOURCES} wasm/libraries/longjmp.c)
target_link_libraries(dt_common PUBLIC dt_options)
target_compile_options(dt_common PRIVATE -Os)

add_library(dt_pixels OBJECT ${DT_PIXELS_SOURCES})
target_link_libraries(dt_pixels PUBLIC dt_common dep_libdeflate)

add_custom_target(modules)

function(dt_wasm_module name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES;OPTIONS" ${ARGN})
  add_executable(${name} ${ARG_SOURCES} ${PROJECT_SOURCE_DIR}/wasm/modules/memory.c)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/out LINKER_LANGUAGE C)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/wasm/modules)
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} dt_common)
  target_compile_options(${name} PRIVATE ${ARG_OPTIONS})
  target_link_options(${name} PRIVATE --no-entry -O3 ${ARG_OPTIONS})
  add_dependencies(modules ${name})
endfunction()

list(FILTER DT_LOCATOR_SOURCES EXCLUDE REGEX "/src/formats/known.c$")
add_library(dt_locator STATIC ${DT_LOCATOR_SOURCES})
target_link_libraries(dt_locator PUBLIC dt_common dep_expat dep_cjson dep_libdeflate)
target_compile_options(dt_locator PRIVATE -Os)
# src/formats/formats.h says which formats each holds.
foreach(locator tiff vendors ome zarr)
  dt_wasm_module(locator-${locator} SOURCES wasm/modules/locator.c src/formats/known.c LIBRARIES dt_locator OPTIONS -Os)
  target_compile_definitions(locator-${locator} PRIVATE DT_LOCATOR=LOCATOR_${locator})
endforeach()

dt_glob(pixels_exports wasm/modules/pixels/*.c)
dt_wasm_module(pixels SOURCES ${pixels_exports} LIBRARIES dt_pixels)
target_link_options(pixels PRIVATE --js-library=${PROJECT_SOURCE_DIR}/wasm/modules/pixels/imports.js)

function(dt_codec_module name)
  cmake_parse_arguments(ARG "" "" "SOURCES;WASM_LIBRARIES;WASM_OPTIONS;PKG_CONFIG;NATIVE_LIBRARIES" ${ARGN})
  list(TRANSFORM ARG_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/src/codecs/heavy/)
  dt_wasm_module(${name} SOURCES ${ARG_SOURCES} ${PROJECT_SOURCE_DIR}/wasm/modules/codec.c
    LIBRARIES ${ARG_WASM_LIBRARIES} OPTIONS ${ARG_WASM_OPTIONS})
  target_compile_definitions(${name} PRIVATE DT_MODULE_CODEC=dt_decode_${name})
endfunction()

# A test that runs in wasm, under Node. Further arguments are libraries.
function(dt_test name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE dt_pixels ${ARGN})
  target_link_options(${name} PRIVATE -O1)
  add_dependencies(core_tests ${name})
  add_test(NAME ${name} COMMAND node ${PROJECT_SOURCE_DIR}/tests/support/run-wasm.js $<TARGET_FILE:${name}>)
endfunction()
