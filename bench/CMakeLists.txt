# SPDX-License-Identifier: GPL-3.0-or-later
find_library(LIQUID_LIBRARY liquid REQUIRED)
find_library(SOXR_LIBRARY soxr REQUIRED)
find_library(SWRESAMPLE_LIBRARY swresample REQUIRED)
find_library(AVUTIL_LIBRARY avutil REQUIRED)

add_executable(bench_kernels kernels.cc peak.cc peers.cc resampling.cc)
target_include_directories(bench_kernels PRIVATE . ../lib)
target_link_libraries(bench_kernels gnuradio-fracdelay gnuradio::gnuradio-filter hwy::hwy
                      ${LIQUID_LIBRARY} ${SOXR_LIBRARY} ${SWRESAMPLE_LIBRARY} ${AVUTIL_LIBRARY})
