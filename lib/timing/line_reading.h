// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::fracdelay::kernel
{

//! See timing_line.
struct line_reading {
    std::complex<float> line;
    std::complex<float> middle;  //!< its part from the edges' middles, at half the rate
    std::complex<float> product; //!< of the selective edges, at the signal's own level
    float level;                 //!< the power of the whole band
    float middle_power;          //!< the middles' share of the edges' power
};

} // namespace gr::fracdelay::kernel
