# SPDX-License-Identifier: GPL-3.0-or-later
find_package(PkgConfig)
if(PkgConfig_FOUND)
    pkg_check_modules(CPPUNIT IMPORTED_TARGET cppunit)
endif()
if(NOT CPPUNIT_FOUND)
    message(STATUS "CppUnit is missing, so the C++ tests are not built")
    return()
endif()

add_executable(qa_fracdelay harness.cc qa_clock_bridge.cc qa_clocks.cc qa_designs.cc qa_driver.cc
    qa_estimate.cc qa_kernels.cc qa_short_farrow.cc qa_subjects.cc qa_threads.cc qa_times.cc)
target_link_libraries(qa_fracdelay fracdelay-core fracdelay-blocks PkgConfig::CPPUNIT)
add_test(NAME cpp COMMAND qa_fracdelay)
