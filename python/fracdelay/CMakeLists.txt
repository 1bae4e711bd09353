# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED)

file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(fracdelay_python NO_EXTRAS ${bindings})
target_link_libraries(fracdelay_python PRIVATE gnuradio-fracdelay)
target_compile_definitions(fracdelay_python PRIVATE FRACDELAY_VERSION="${PROJECT_VERSION}")

# pybind11 shares types only between modules that name the same compiler, though clang
# follows GCC's ABI. So take the names that GNU Radio's module has.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -E -c
            "from gnuradio.gr import gr_python; print(gr_python.__file__, end='')"
    OUTPUT_VARIABLE runtime_module ERROR_QUIET)
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND EXISTS "${runtime_module}")
    file(STRINGS ${runtime_module} internals REGEX "^__pybind11_internals_v")
    if(internals MATCHES "_gcc_libstdcpp(_cxxabi[0-9]+)")
        target_compile_definitions(fracdelay_python PRIVATE PYBIND11_COMPILER_TYPE="_gcc"
                                                            PYBIND11_BUILD_ABI="${CMAKE_MATCH_1}")
    endif()
endif()

# The module finds the library from its own place, whatever the prefix.
set(origin "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")
file(RELATIVE_PATH to_library ${FRACDELAY_FULL_PYTHON_DIR}/gnuradio/fracdelay
     ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(
    fracdelay_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${FRACDELAY_BUILT_PACKAGE}
                                INSTALL_RPATH "${origin}/${to_library}")
install(TARGETS fracdelay_python DESTINATION ${FRACDELAY_PYTHON_DIR}/gnuradio/fracdelay)

file(GLOB sources CONFIGURE_DEPENDS *.py *.pyi py.typed)
fracdelay_add_python("" ${sources})

if(FRACDELAY_TESTS)
    add_test(NAME python COMMAND ${PYTHON_EXECUTABLE} -m pytest
             WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
