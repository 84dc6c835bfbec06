cmake_minimum_required(VERSION 3.18...4.1)
project(battrain LANGUAGES CXX)

option(BATTRAIN_PYTHON "Build the Python extension" OFF)
option(BATTRAIN_TESTS "Build the core's tests" OFF)
option(BATTRAIN_STRICT "Turn on compiler warnings, as errors" OFF)
option(BATTRAIN_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(BATTRAIN_PORTABLE "Use no x86 intrinsics, as on other processors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Only where battrain is the project, as a parent project chooses its own launcher.
find_program(BATTRAIN_CCACHE ccache)
if(BATTRAIN_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${BATTRAIN_CCACHE})
endif()

set(vector_extensions OFF)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
  set(vector_extensions ON)
  # Only the fused multiply-adds that the source spells out: two paths must give the same bits.
  add_compile_options(-ffp-contract=off -fno-math-errno)
  if(BATTRAIN_STRICT)
    add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror)
  endif()
  if(BATTRAIN_SANITIZE)
    add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
  endif()
elseif(MSVC)
  add_compile_options(/utf-8)
endif()

find_package(Threads REQUIRED)
add_library(battrain_core STATIC
  cpp/core/physics/ageing.cpp
  cpp/core/physics/recording.cpp
  cpp/core/physics/sample_tables.cpp
  cpp/core/physics/timeline.cpp
  cpp/core/plan/mesh.cpp
  cpp/core/plan/optimiser.cpp
  cpp/core/plan/planner.cpp
  cpp/core/plan/thinning.cpp
  cpp/core/run/ageing.cpp
  cpp/core/run/day.cpp
  cpp/core/run/dealer.cpp
  cpp/core/run/dispatch.cpp
  cpp/core/run/replay.cpp
  cpp/core/run/roster.cpp
  cpp/core/run/threads.cpp
  cpp/core/run/workspace.cpp)
add_library(battrain::core ALIAS battrain_core)
target_include_directories(battrain_core PUBLIC cpp/core/include PRIVATE cpp/core)
target_compile_features(battrain_core PUBLIC cxx_std_17)
target_link_libraries(battrain_core PUBLIC Threads::Threads)

# Compiles the kernel for one instruction set, with so many registers side by side.
function(add_kernel name registers)
  string(TOUPPER ${name} upper)
  add_library(battrain_${name} OBJECT cpp/core/run/kernel.cpp)
  target_include_directories(battrain_${name} PRIVATE cpp/core/include cpp/core)
  # GCC interleaves the registers' chains well only with its first scheduling pass, off on x86.
  target_compile_options(battrain_${name} PRIVATE ${ARGN}
    "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
  target_compile_definitions(battrain_${name} PRIVATE
    BATTRAIN_${upper} BATTRAIN_NAME=${name} BATTRAIN_REGISTERS=${registers}
    $<$<BOOL:${BATTRAIN_PORTABLE}>:BATTRAIN_PORTABLE>)
  target_sources(battrain_core PRIVATE $<TARGET_OBJECTS:battrain_${name}>)
  target_compile_definitions(battrain_core PRIVATE BATTRAIN_HAS_${upper})
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" BATTRAIN_X86_64)
add_kernel(scalar 1)
if(vector_extensions)
  add_kernel(baseline 2)
  if(BATTRAIN_X86_64 AND NOT BATTRAIN_PORTABLE)
    add_kernel(avx2 3 -mavx2 -mfma)
    add_kernel(avx512 3 -mavx512f -mavx512dq -mfma)
  endif()
endif()

if(BATTRAIN_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/ageing.cpp cpp/bindings/convert.cpp cpp/bindings/days.cpp cpp/bindings/module.cpp)
  target_link_libraries(_core PRIVATE battrain::core)
  install(TARGETS _core DESTINATION battrain)
endif()

if(BATTRAIN_TESTS)
  enable_testing()
  add_executable(core_test tests/cpp/ageing_test.cpp tests/cpp/core_test.cpp)
  target_include_directories(core_test PRIVATE cpp/core)
  target_link_libraries(core_test PRIVATE battrain::core)
  add_test(NAME core COMMAND core_test)
endif()
