// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

//! The taps of each output in one period of a simple ratio, laid out for the vector loop.
struct phase_table {
    //! Taps in a block, and outputs that the loop takes at a time.
    static constexpr int block = 8;

    int outputs; //!< in a period; a block or more
    int inputs;  //!< in a period
    int oldest;  //!< the first tap's sample, counted from the one at or before the time
    int width;   //!< taps in a row; whole blocks

    //! Each output's sample at or before its time. Rows go on a block into the next
    //! period.
    std::vector<int> samples;
    //! [block][row][tap in block]. For complex samples, tap k alternates with tap k + 4.
    volk::vector<float> taps;
    //! The row whose time is i / outputs past a sample, or -1.
    std::vector<int> row_of_phase;
};

} // namespace gr::fracdelay::kernel
