# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED)

pybind11_add_module(fracdelay_python NO_EXTRAS bindings/arrays.cc bindings/blocks.cc
                    bindings/designs.cc bindings/module.cc)
target_link_libraries(fracdelay_python PRIVATE gnuradio-fracdelay)
target_compile_definitions(fracdelay_python PRIVATE FRACDELAY_VERSION="${PROJECT_VERSION}")

# The module finds the library from its own place, whatever the prefix.
file(RELATIVE_PATH to_library ${FRACDELAY_FULL_PYTHON_DIR}/gnuradio/fracdelay
     ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(
    fracdelay_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${FRACDELAY_BUILT_PACKAGE}
                                INSTALL_RPATH "$ORIGIN/${to_library}")
install(TARGETS fracdelay_python DESTINATION ${FRACDELAY_PYTHON_DIR}/gnuradio/fracdelay)

file(GLOB sources CONFIGURE_DEPENDS *.py *.pyi py.typed)
fracdelay_add_python("" ${sources})

if(FRACDELAY_TESTS)
    add_test(NAME python COMMAND ${PYTHON_EXECUTABLE} -m pytest
             WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
