# SPDX-License-Identifier: GPL-3.0-or-later
include(core_sources.cmake)

add_library(fracdelay-core OBJECT ${FRACDELAY_CORE_SOURCES})
add_library(
    fracdelay-blocks OBJECT
    runtime/command.cc
    runtime/radio_tags.cc
    runtime/scheduler_link.cc
    runtime/warner.cc
    blocks/aligner_impl.cc
    blocks/delay_estimator_impl.cc
    blocks/farrow_delay_impl.cc
    blocks/farrow_resampler_impl.cc
    blocks/profile_delay_impl.cc
    blocks/sinc_delay_impl.cc
    blocks/symbol_sync_impl.cc)

foreach(layer fracdelay-core fracdelay-blocks)
    target_include_directories(${layer} PUBLIC ${PROJECT_SOURCE_DIR}/include .)
    target_compile_definitions(${layer} PRIVATE gnuradio_fracdelay_EXPORTS)
    target_link_libraries(${layer} PUBLIC gnuradio::gnuradio-fft hwy::hwy)
    set_target_properties(${layer} PROPERTIES CXX_VISIBILITY_PRESET hidden)
endforeach()
target_link_libraries(fracdelay-core PRIVATE Eigen3::Eigen)

add_library(gnuradio-fracdelay SHARED $<TARGET_OBJECTS:fracdelay-core>
                                      $<TARGET_OBJECTS:fracdelay-blocks>)
add_library(gnuradio::gnuradio-fracdelay ALIAS gnuradio-fracdelay)
target_include_directories(
    gnuradio-fracdelay INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                 $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(
    gnuradio-fracdelay
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft hwy::hwy)
set_target_properties(gnuradio-fracdelay PROPERTIES VERSION ${PROJECT_VERSION}
                                                    SOVERSION ${PROJECT_VERSION_MAJOR})

if(FRACDELAY_TESTS)
    add_subdirectory(tests)
endif()
