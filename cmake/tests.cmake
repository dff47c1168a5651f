# Tests named *_test.c run natively. Those named *_simd_test.c run in wasm too, where the SIMD is different.
# A test in wasm that needs more than the pixels module declares itself with dt_test() in a .cmake file beside it.

enable_testing()
add_custom_target(core_tests)
include_directories(tests/support)

if(EMSCRIPTEN)
  dt_glob(tests tests/*_simd_test.c)
else()
  dt_glob(tests tests/*_test.c)
  add_library(dt_test_support STATIC tests/support/memory_host.c)
  target_link_libraries(dt_test_support PUBLIC dt_options PkgConfig::core)
endif()

foreach(source ${tests})
  get_filename_component(name ${source} NAME_WE)
  dt_test(${name} ${source})
endforeach()

file(GLOB declarations CONFIGURE_DEPENDS tests/*/*.cmake)
foreach(declaration ${declarations})
  include(${declaration})
endforeach()

if(DEEPTILE_SANITIZE AND CMAKE_C_COMPILER_ID MATCHES Clang)
  target_compile_options(dt_core PRIVATE -fsanitize=fuzzer-no-link)
  dt_glob(fuzz_targets tests/fuzz/*_fuzz.c)
  foreach(source ${fuzz_targets})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE dt_core dt_test_support)
    target_compile_options(${name} PRIVATE -fsanitize=fuzzer)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()

if(NOT EMSCRIPTEN)
  add_executable(read_squares tests/fuzz/compare/read_squares.c)
  target_link_libraries(read_squares PRIVATE dt_core)
  add_executable(time_codec EXCLUDE_FROM_ALL tests/bench/time_codec.c)
  target_link_libraries(time_codec PRIVATE dt_core)
endif()
