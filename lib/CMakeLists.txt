# SPDX-License-Identifier: GPL-3.0-or-later
include(core_sources.cmake)

add_library(fracdelay-core OBJECT ${FRACDELAY_CORE_SOURCES})
file(GLOB sources CONFIGURE_DEPENDS runtime/*.cc blocks/*.cc)
add_library(fracdelay-blocks OBJECT ${sources})

foreach(layer fracdelay-core fracdelay-blocks)
    target_include_directories(${layer} PUBLIC ${PROJECT_SOURCE_DIR}/include .)
    target_compile_definitions(${layer} PRIVATE gnuradio_fracdelay_EXPORTS)
    target_link_libraries(${layer} PUBLIC gnuradio::gnuradio-fft hwy::hwy)
    set_target_properties(${layer} PROPERTIES CXX_VISIBILITY_PRESET hidden)
endforeach()
target_link_libraries(fracdelay-core PRIVATE Eigen3::Eigen)
# Or each complex product tests for a NaN, which it would try to turn into an infinity.
target_compile_options(fracdelay-core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)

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
if(WIN32) # which has no run path, but looks beside the Python module
    set_target_properties(gnuradio-fracdelay PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                                                        $<1:${FRACDELAY_BUILT_PACKAGE}>)
endif()

if(FRACDELAY_TESTS)
    add_subdirectory(tests)
endif()
