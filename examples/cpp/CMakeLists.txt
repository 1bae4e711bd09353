# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(vibrato CXX C)

find_package(gnuradio-fracdelay REQUIRED)
add_executable(vibrato vibrato.cc)
target_link_libraries(vibrato gnuradio::gnuradio-fracdelay)
