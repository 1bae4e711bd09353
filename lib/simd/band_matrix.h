// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Resampling by a simple ratio, as the banded matrix of one period.
 *
 * The period's outputs are cut into strips of one vector each. A strip has a vector of
 * taps for each input that any of its outputs reads. The last strip overlaps the one
 * before.
 */
struct band_matrix {
    struct strip {
        int output; //!< its first, in the period
        int input;  //!< the oldest that it reads, counted from the period's start
    };

    int outputs; //!< in a period; a strip or more
    int inputs;  //!< in a period
    int strip_outputs;
    int strip_inputs;
    std::vector<strip> strips;
    //! [strip][input][output], and twice each for complex samples.
    volk::vector<float> taps;

    //! The strip that makes an output, counting both on through the periods.
    int strip_of(int output) const
    {
        return output / outputs * static_cast<int>(strips.size()) +
               output % outputs / strip_outputs;
    }

    strip at(int number) const
    {
        const int period = number / static_cast<int>(strips.size());
        const strip& first = strips[number % strips.size()];
        return { first.output + period * outputs, first.input + period * inputs };
    }
};

} // namespace gr::fracdelay::kernel
