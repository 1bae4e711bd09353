// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware/datapath.h"
#include <limits>

namespace gr::fracdelay::hardware
{

//! The filter that a core is to approach, and the delay that it stands for.
struct ideal_filter {
    branches values;
    int latency;
    std::optional<double> fixed_fraction;
};

//! Mean squares, relative to a half-scale tone. See hardware_core.
struct tone_errors {
    double on_step = 0;
    double total = 0;
    double noise = 0;
};

//! Gives up once the total is past \p enough.
tone_errors worst_errors(const ideal_filter& ideal, const datapath& path,
                         const hardware_spec& spec,
                         double enough = std::numeric_limits<double>::infinity());

//! \p spec with its missing word lengths filled in.
//! \throws std::invalid_argument if none meet its error
hardware_spec with_word_lengths(const ideal_filter& ideal, hardware_spec spec);

//! The datapath for a \p spec that has its word lengths.
datapath make_datapath(const ideal_filter& ideal, const hardware_spec& spec);

} // namespace gr::fracdelay::hardware
