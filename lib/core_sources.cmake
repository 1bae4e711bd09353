# SPDX-License-Identifier: GPL-3.0-or-later
# The folders that know no scheduler, which the cross-compiled tests build too.
set(FRACDELAY_CORE_SOURCES
    design/antialias.cc
    design/interpolator.cc
    design/maths.cc
    design/minimax.cc
    design/polynomial_fit.cc
    design/sinc_design.cc
    simd/farrow_loop.cc
    simd/filter_bank.cc
    simd/fir_loop.cc
    simd/split_loop.cc
    engine/delay_profile.cc
    engine/farrow_kernel.cc
    engine/fir_kernel.cc
    engine/phase_table.cc
    engine/resampler.cc
    engine/sinc_kernel.cc
    engine/times.cc
    engine/trajectory.cc
    timing/feedforward_clock.cc
    timing/loop_clock.cc
    timing/symbol_clock.cc
    timing/timing_detectors.cc
    timing/timing_smoother.cc
    alignment/channel_tracker.cc
    alignment/correlator.cc
    alignment/cross_spectrum.cc
    alignment/delay_meter.cc
    arrays/arrays.cc)
list(TRANSFORM FRACDELAY_CORE_SOURCES PREPEND ${CMAKE_CURRENT_LIST_DIR}/)

# Highway includes each of these several times, which a unity build cannot.
set(loops ${FRACDELAY_CORE_SOURCES})
list(FILTER loops INCLUDE REGEX "_loop\\.cc$")
set_source_files_properties(${loops} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
