// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::fracdelay
{

//! One operation of a fixed-point datapath, on signed integers. None can overflow.
struct hardware_node {
    enum class operation {
        tap,       //!< the sample that came `constant` beats ago
        fraction,  //!< the fraction, less half its range
        add,       //!< (a << a_shift) + (b << b_shift)
        subtract,  //!< (a << a_shift) - (b << b_shift)
        negate,    //!< -a
        scale,     //!< a * constant, in a multiplier
        multiply,  //!< a * b, in a multiplier
        drop,      //!< a >> constant, which is only wiring
        bias,      //!< a plus half of what a drop of `constant` bits loses
        bias_even, //!< as bias, less 1 if the lowest bit to be kept is 0
        saturate,  //!< a << a_shift, limited to `bits`
        wrap,      //!< the low `bits` of a << a_shift
    };

    operation op;
    int a = -1; //!< the index of an earlier node
    int b = -1;
    int a_shift = 0;
    int b_shift = 0;
    int64_t constant = 0;
    int bits = 0;       //!< with the sign
    int stage = 0;      //!< clock cycles from the taps to this result
    std::string part{}; //!< of the block diagram, such as "branch2" or "chain"
};

} // namespace gr::fracdelay
