# SPDX-License-Identifier: GPL-3.0-or-later
# Our blocks can derive from GNU Radio's only if both modules use one pybind11 registry,
# whose name spells out the compiler and its ABI unless the build overrides them.
function(fracdelay_share_types_with_gnuradio module)
    # GNU Radio's macros insist on generated bindings, so take only what they define.
    set(definitions "")
    if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
        file(READ ${Gnuradio_DIR}/GrPybind.cmake macros)
        string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"[^\"]*\"" definitions "${macros}")
        list(REMOVE_DUPLICATES definitions)
    endif()

    # With no override, GNU Radio's module has its compiler's name. Clang follows GCC's ABI.
    if(NOT definitions AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
        execute_process(
            COMMAND ${PYTHON_EXECUTABLE} -E -c
                    "from gnuradio.gr import gr_python; print(gr_python.__file__, end='')"
            OUTPUT_VARIABLE runtime_module ERROR_QUIET)
        if(EXISTS "${runtime_module}")
            file(STRINGS ${runtime_module} registry REGEX "^__pybind11_internals_v")
        endif()
        if(registry MATCHES "_gcc_libstdcpp(_cxxabi[0-9]+)")
            set(definitions PYBIND11_COMPILER_TYPE="_gcc" PYBIND11_BUILD_ABI="${CMAKE_MATCH_1}")
        endif()
    endif()
    target_compile_definitions(${module} PRIVATE ${definitions})
endfunction()
