# A program that links the core without Python:
#   cmake -S examples/cpp -B build/example && cmake --build build/example && build/example/payloads
cmake_minimum_required(VERSION 3.18...4.1)
project(payloads LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
add_subdirectory(../.. battrain)
add_executable(payloads payloads.cpp)
target_link_libraries(payloads PRIVATE battrain::core)
