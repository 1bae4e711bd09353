# SPDX-License-Identifier: GPL-3.0-or-later
function(fracdelay_lacks what debian conda)
    message(FATAL_ERROR "gr-fracdelay needs ${what}, which is ${debian} on Debian and ${conda} "
                        "on conda-forge. For one of your own, add its prefix to "
                        "CMAKE_PREFIX_PATH. ${ARGN}")
endfunction()

# GNU Radio goes first: it pins the Python that can import it.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support, which is not used")
find_package(Gnuradio 3.10 QUIET COMPONENTS fft blocks filter)
if(Gnuradio_NOT_FOUND_MESSAGE MATCHES "Boost")
    fracdelay_lacks("Boost's headers, as GNU Radio's include them" libboost-dev libboost-devel)
elseif(Gnuradio_NOT_FOUND_MESSAGE)
    message(FATAL_ERROR "GNU Radio is there, but lacks the development files of something that "
                        "it uses. ${Gnuradio_NOT_FOUND_MESSAGE}")
elseif(NOT Gnuradio_FOUND)
    fracdelay_lacks("GNU Radio 3.10 with its headers" gnuradio-dev gnuradio-core)
endif()

# Upstream's Highway has had a CMake package only since 1.0.4.
find_package(hwy 1.0 QUIET)
if(NOT hwy_FOUND)
    find_package(PkgConfig QUIET)
    if(PkgConfig_FOUND)
        pkg_check_modules(HIGHWAY QUIET IMPORTED_TARGET GLOBAL libhwy>=1.0)
    endif()
    if(NOT HIGHWAY_FOUND)
        fracdelay_lacks("Highway 1.0 or later" libhwy-dev libhwy
                        "Ubuntu 22.04 has none: see \"An older system\" in docs/installing.md.")
    endif()
    add_library(hwy::hwy ALIAS PkgConfig::HIGHWAY)
endif()

# Asking for a version would refuse every other major one, such as Eigen 5.
find_package(Eigen3 QUIET NO_MODULE)
if(NOT Eigen3_FOUND)
    fracdelay_lacks("Eigen 3.3 or later" libeigen3-dev eigen)
elseif(Eigen3_VERSION VERSION_LESS 3.3)
    message(FATAL_ERROR "gr-fracdelay needs Eigen 3.3 or later, but found ${Eigen3_VERSION}. "
                        "Unpack a newer one, and set Eigen3_DIR.")
endif()

find_package(pybind11 QUIET)
if(NOT pybind11_FOUND)
    fracdelay_lacks("pybind11" pybind11-dev pybind11)
endif()
