# SPDX-License-Identifier: GPL-3.0-or-later
# The kernel tests for 64-bit Arm; .ci/check-neon supplies SYSROOT. Headers are
# the host's, which are the same.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
project(qa_neon CXX)

set(CMAKE_UNITY_BUILD ON)
include(../../core_sources.cmake)
set(tests ../harness.cc ../qa_estimate.cc ../qa_kernels.cc
    ../qa_short_farrow.cc ../qa_subjects.cc ../qa_times.cc)
set_source_files_properties(${tests} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_executable(qa_neon ${FRACDELAY_CORE_SOURCES} ${tests})
target_include_directories(qa_neon PRIVATE ../.. ../../../include /usr/include/eigen3)
target_compile_options(qa_neon PRIVATE -std=c++17 -O2 -Wno-psabi)
target_compile_definitions(qa_neon PRIVATE NDEBUG SPDLOG_FMT_EXTERNAL SPDLOG_COMPILED_LIB)

set(folder ${SYSROOT}/usr/lib/aarch64-linux-gnu)
foreach(name gnuradio-fft volk hwy fmt cppunit)
    file(GLOB library ${folder}/lib${name}.so* ${folder}/lib${name}-[0-9]*.so*)
    list(GET library 0 library)
    target_link_libraries(qa_neon ${library})
endforeach()
target_link_options(qa_neon PRIVATE -Wl,-rpath-link,${folder}:${SYSROOT}/lib/aarch64-linux-gnu)
