# SPDX-License-Identifier: GPL-3.0-or-later
# The design and kernel layers, which the cross-compiled tests build too.
set(FRACDELAY_CORE_SOURCES
    design/antialias.cc
    design/interpolator.cc
    design/maths.cc
    design/minimax.cc
    design/polynomial_fit.cc
    design/sinc_design.cc
    kernel/arrays.cc
    kernel/channel_tracker.cc
    kernel/correlator.cc
    kernel/cross_spectrum.cc
    kernel/delay_meter.cc
    kernel/delay_profile.cc
    kernel/farrow_kernel.cc
    kernel/farrow_loop.cc
    kernel/feedforward_clock.cc
    kernel/filter_bank.cc
    kernel/fir_kernel.cc
    kernel/fir_loop.cc
    kernel/loop_clock.cc
    kernel/phase_table.cc
    kernel/resampler.cc
    kernel/sinc_kernel.cc
    kernel/split_loop.cc
    kernel/symbol_clock.cc
    kernel/times.cc
    kernel/timing_detectors.cc
    kernel/timing_smoother.cc
    kernel/trajectory.cc)
list(TRANSFORM FRACDELAY_CORE_SOURCES PREPEND ${CMAKE_CURRENT_LIST_DIR}/)

# Highway includes each of these several times, which a unity build cannot.
set(loops ${FRACDELAY_CORE_SOURCES})
list(FILTER loops INCLUDE REGEX "_loop\\.cc$")
set_source_files_properties(${loops} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
