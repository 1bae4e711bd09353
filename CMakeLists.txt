# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(
    gr-fracdelay
    VERSION 2.0.0
    DESCRIPTION "Fractional delay, resampling and timing recovery for GNU Radio"
    LANGUAGES CXX C)

option(FRACDELAY_TESTS "Build the tests, if CppUnit is there" ON)
option(FRACDELAY_BENCH "Build the benchmark (needs liquid-dsp and soxr)" OFF)
option(FRACDELAY_WERROR "Turn warnings into errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(FRACDELAY_WERROR)
    add_compile_options(-Wall -Wextra -Wcast-qual -Werror)
endif()

include(cmake/Dependencies.cmake)
if(DEFINED ENV{CONDA_PREFIX} AND NOT DEFINED CMAKE_INSTALL_LIBDIR)
    set(CMAKE_INSTALL_LIBDIR lib) # conda has no lib64
endif()
include(GNUInstallDirs)
include(cmake/Python.cmake)
enable_testing()

add_subdirectory(lib)
add_subdirectory(python/fracdelay)
add_subdirectory(apps)
add_subdirectory(grc)
if(FRACDELAY_BENCH)
    add_subdirectory(bench)
endif()
include(cmake/HeadersAlone.cmake)
include(cmake/Install.cmake)

find_package(Doxygen QUIET)
if(DOXYGEN_FOUND)
    set(DOXYGEN_QUIET YES)
    set(DOXYGEN_EXTRACT_ALL YES)
    set(DOXYGEN_WARN_IF_INCOMPLETE_DOC NO)
    set(DOXYGEN_MACRO_EXPANSION YES)
    set(DOXYGEN_PREDEFINED FRACDELAY_API=)
    set(DOXYGEN_STRIP_FROM_PATH include)
    set(DOXYGEN_STRIP_FROM_INC_PATH include)
    doxygen_add_docs(doxygen include)
endif()
