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

} // namespace gr::fracdelay::hardware
