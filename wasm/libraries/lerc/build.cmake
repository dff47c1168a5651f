string(APPEND DT_SOURCE /src/LercLib)
dt_dependency(dep_lerc SOURCES ${CMAKE_CURRENT_LIST_DIR}/decoder.cpp INCLUDES . include OPTIONS -O2 -std=c++17)
