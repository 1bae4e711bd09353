// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/interpolator.h>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief An interpolator's coefficients, laid out for the vector loops.
 *
 * They are in powers of fraction - 1/2, which rounds less, and which makes the even
 * branches of most designs symmetric and the odd ones antisymmetric.
 */
class filter_bank
{
public:
    //! Taps in one block of by_block: the widest vector in use.
    static constexpr int block_taps = 16;

    static constexpr int most_parabolic_taps = 64; // one longer sum would round too much

    explicit filter_bank(const interpolator& design);

    //! Where a padded tap's coefficient lies in by_block, or a tap's in older_half.
    size_t in_blocks(size_t tap, size_t power) const
    {
        return (tap / block_taps * branches + power) * block_taps + tap % block_taps;
    }

    //! With fewer branches, the bank itself is as cheap.
    bool gains_by_parabolas() const
    {
        return branches >= 6 && padded_taps <= most_parabolic_taps;
    }

    int ntaps;
    int padded_taps; //!< ntaps rounded up to whole blocks
    int branches;    //!< order + 1
    int latency;
    bool symmetric;
    bool exact; //!< fraction 0 is a plain copy

    //! It passes through the two middle samples, at fractions f of 0 and 1. Its output is
    //! then their line plus f (f - 1) times a bend, which takes two filters fewer.
    bool pinned;
    int filters; //!< the branches of the bend if it is pinned, or else all

    //! A range of fractions over which parabolas follow the taps to a float's rounding.
    double parabolic_span = 1;

    //! [tap][filter], oldest sample first.
    volk::vector<float> by_tap;
    //! [block][power][tap in block], oldest sample first, the padding before that.
    volk::vector<float> by_block;
    //! The same of the older half of the taps, with the padding after them.
    volk::vector<float> older_half;
};

} // namespace gr::fracdelay::kernel
