cmake_minimum_required(VERSION 3.18)
project(benders_engine LANGUAGES CXX)

option(BENDERS_SANITIZE "Build under the address and undefined-behaviour sanitizers" OFF)
option(BENDERS_WERROR "Treat warnings as errors" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

function(add_engine name)
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS
    module.cpp arguments.cpp active_set.cpp node.cpp pool.cpp enumeration.cpp search.cpp branching.cpp subproblem.cpp)
  target_compile_features(${name} PRIVATE cxx_std_17)
  target_compile_definitions(${name} PRIVATE MODULE=${name} engine=benders${name})
  target_compile_options(${name} PRIVATE -Wall -Wextra -fno-math-errno -fno-trapping-math ${ARGN})
  if(BENDERS_WERROR)
    target_compile_options(${name} PRIVATE -Werror)
  endif()
  if(BENDERS_SANITIZE)
    target_compile_options(${name} PRIVATE -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION benders/backends/native)
endfunction()

# The same sources, once for any processor and once for those with AVX2. __init__.py chooses at import.
add_engine(_engine)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_engine(_engine_avx2 -mavx2 -mfma)
endif()
