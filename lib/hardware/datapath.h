// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware/integer_filter.h"
#include <gnuradio/fracdelay/hardware_core.h>

namespace gr::fracdelay::hardware
{

//! A filter bank, a sum-product chain and the output's rounding, with what they compute.
struct datapath {
    //! \param spec with fraction_bits set
    //! \throws std::invalid_argument if a word gets too wide, or every coefficient is 0
    datapath(const integer_filter& filter, const hardware_spec& spec);

    //! The bits to which the gain 1 / (1 - 2^-period) is carried; see integer_filter.
    static int gain_bits(int data_bits) { return data_bits + 4; }

    std::vector<hardware_node> nodes;
    branches values;
};

} // namespace gr::fracdelay::hardware
