# One build, for `cmake --install` and for pip (through scikit-build-core, which sets SKBUILD).
cmake_minimum_required(VERSION 3.18...3.31)
project(gr-smscma LANGUAGES NONE)

option(SMSCMA_WERROR "Ask for compiler warnings, and treat them as errors" OFF)
option(SMSCMA_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Dependencies.cmake)
add_subdirectory(gr-smscma)
include(cmake/Install.cmake)
