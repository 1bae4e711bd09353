# SPDX-License-Identifier: GPL-3.0-or-later
# Where the Python package goes, in the build tree and when installed.

# A folder under the prefix that Python already searches is best: beside GNU Radio, or a
# site or user folder. GNU Radio's own guess is not on Debian's path for /usr.
execute_process(
    COMMAND
        ${PYTHON_EXECUTABLE} -E -c "
import os, site, sys, gnuradio
prefix = os.path.abspath(sys.argv[1])
beside = os.path.dirname(os.path.dirname(gnuradio.__file__))
known = [beside, *site.getsitepackages(), site.getusersitepackages()]
inside = [path for path in known if path.startswith(os.path.join(prefix, ''))]
paths = [os.path.relpath(path, prefix).replace(os.sep, '/') for path in inside]
own = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(next((path for path in paths if path.lower().startswith('lib')), own), end='')"
        ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE found_python_dir
    ERROR_VARIABLE reason
    RESULT_VARIABLE failed)
if(failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import gnuradio. Name the Python that "
                        "can with -DPYTHON_EXECUTABLE. It said:\n${reason}")
endif()
set(FRACDELAY_PYTHON_DIR "" CACHE STRING "Python's package folder; empty to find it")
if(NOT FRACDELAY_PYTHON_DIR)
    set(FRACDELAY_PYTHON_DIR ${found_python_dir})
endif()
get_filename_component(FRACDELAY_FULL_PYTHON_DIR ${FRACDELAY_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})

set(FRACDELAY_BUILT_PACKAGE ${PROJECT_BINARY_DIR}/python/gnuradio/fracdelay)
file(WRITE ${PROJECT_BINARY_DIR}/python/interpreter "${PYTHON_EXECUTABLE}") # for ./run

# Installs files into a folder of the package, and links them into the build tree's copy.
function(fracdelay_add_python folder)
    file(MAKE_DIRECTORY ${FRACDELAY_BUILT_PACKAGE}/${folder})
    foreach(source ${ARGN})
        get_filename_component(name ${source} NAME)
        set(built ${FRACDELAY_BUILT_PACKAGE}/${folder}/${name})
        if(CMAKE_HOST_WIN32) # where a symbolic link takes a privilege
            configure_file(${source} ${built} COPYONLY)
        else()
            file(CREATE_LINK ${source} ${built} SYMBOLIC)
        endif()
    endforeach()
    install(FILES ${ARGN} DESTINATION ${FRACDELAY_PYTHON_DIR}/gnuradio/fracdelay/${folder})
endfunction()
