# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio goes first: it pins the Python that can import it.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support, which is not used")
find_package(Gnuradio 3.10 COMPONENTS fft blocks filter)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "gr-fracdelay needs GNU Radio 3.10 with its headers, which Debian 12 "
                        "and later have as gnuradio-dev. For one of your own, add its prefix "
                        "to CMAKE_PREFIX_PATH.")
endif()

# Upstream's Highway has had a CMake package only since 1.0.4.
find_package(hwy 1.0 QUIET)
if(NOT hwy_FOUND)
    find_package(PkgConfig QUIET)
    if(PkgConfig_FOUND)
        pkg_check_modules(HIGHWAY QUIET IMPORTED_TARGET GLOBAL libhwy>=1.0)
    endif()
    if(NOT HIGHWAY_FOUND)
        message(FATAL_ERROR "gr-fracdelay needs Highway 1.0 or later, which Ubuntu 22.04 lacks. "
                            "See \"An older system\" in docs/installing.md for how to build it.")
    endif()
    add_library(hwy::hwy ALIAS PkgConfig::HIGHWAY)
endif()

# Asking for a version would refuse every other major one, such as Eigen 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.3)
    message(FATAL_ERROR "gr-fracdelay needs Eigen 3.3 or later, but found ${Eigen3_VERSION}. "
                        "Unpack a newer one, and set Eigen3_DIR.")
endif()
