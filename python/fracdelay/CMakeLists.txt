# SPDX-License-Identifier: GPL-3.0-or-later
include(${PROJECT_SOURCE_DIR}/cmake/Pybind.cmake)

file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(fracdelay_python NO_EXTRAS ${bindings})
target_link_libraries(fracdelay_python PRIVATE gnuradio-fracdelay)
target_compile_definitions(fracdelay_python PRIVATE FRACDELAY_VERSION="${PROJECT_VERSION}")

fracdelay_share_types_with_gnuradio(fracdelay_python)

# The module finds the library from its own place, whatever the prefix.
set(origin "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")
file(RELATIVE_PATH to_library ${FRACDELAY_FULL_PYTHON_DIR}/gnuradio/fracdelay
     ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(
    fracdelay_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${FRACDELAY_BUILT_PACKAGE}>
                                INSTALL_RPATH "${origin}/${to_library}")
install(TARGETS fracdelay_python DESTINATION ${FRACDELAY_PYTHON_DIR}/gnuradio/fracdelay)

file(GLOB sources CONFIGURE_DEPENDS *.py py.typed)
fracdelay_add_python("" ${sources})
file(GLOB sources CONFIGURE_DEPENDS hdl/*.py)
fracdelay_add_python(hdl ${sources})

if(FRACDELAY_TESTS)
    add_test(NAME python COMMAND ${PYTHON_EXECUTABLE} -m pytest
             WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
