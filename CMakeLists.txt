# One project, two builds: the native library, or (under emcmake) the wasm modules.
cmake_minimum_required(VERSION 3.20)
project(deeptile VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(DEEPTILE_TESTS "Build the tests; with clang and sanitizers, the fuzz targets too" OFF)
option(DEEPTILE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(DEEPTILE_WERROR "Treat warnings as errors" OFF)

# What our own code is compiled with. Libraries get none of it.
add_library(dt_options INTERFACE)
target_include_directories(dt_options INTERFACE ${PROJECT_SOURCE_DIR}/src)
target_compile_options(dt_options INTERFACE
  -Wall -Wextra $<IF:$<C_COMPILER_ID:GNU>,-Wshadow=local,-Wshadow> -Wvla -Wformat=2 -Wno-format-nonliteral -Wstrict-prototypes
  $<$<BOOL:${DEEPTILE_WERROR}>:-Werror>)
if(EMSCRIPTEN)
  # A wasm instance has one thread, and its linker refuses thread-local storage without atomics.
  target_compile_definitions(dt_options INTERFACE _Thread_local=)
endif()

function(dt_glob variable)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${files} PARENT_SCOPE)
endfunction()

# The core has two halves, which are separate modules in wasm: one finds chunks, one turns them into pixels.
dt_glob(DT_COMMON_SOURCES src/base/*.c src/codecs/chunk.c src/codecs/recipe.c src/codecs/modules.c
  src/render/display.c)
dt_glob(DT_LOCATOR_SOURCES src/io/*.c src/model/*.c src/containers/*.c src/formats/*.c)
dt_glob(DT_PIXELS_SOURCES src/codecs/*.c src/render/*.c)
list(FILTER DT_PIXELS_SOURCES EXCLUDE REGEX "/src/codecs/heavy/")
list(REMOVE_ITEM DT_PIXELS_SOURCES ${DT_COMMON_SOURCES})

# Each defines dt_codec_module() and dt_test().
if(EMSCRIPTEN)
  include(cmake/wasm.cmake)
else()
  include(cmake/native.cmake)
endif()

# A heavy codec NAME defines dt_decode_NAME, and is declared in a file of its own:
#   dt_codec_module(NAME
#     SOURCES files below src/codecs/heavy...
#     WASM_LIBRARIES targets from wasm/libraries...
#     [WASM_OPTIONS compile and link options, such as -Os...]
#     [PKG_CONFIG the system's packages...] [NATIVE_LIBRARIES and its other libraries...])
dt_glob(codec_files cmake/codecs/*.cmake)
foreach(codec_file ${codec_files})
  include(${codec_file})
endforeach()

if(DEEPTILE_TESTS)
  include(cmake/tests.cmake)
endif()
