// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief A half-band filter, given by the FIR filter for the point between two samples.
 *
 * Doubling a rate interleaves those midpoints with the samples. Halving it averages each
 * even sample with the point that the odd ones give for it.
 *
 * Frequencies are fractions of the lower rate's Nyquist frequency. The gain is 1 up to
 * the edge, 0 from 2 - edge to 2 + edge, and so on with a period of 4.
 */
struct half_band {
    //! \param edge below 1
    static half_band shortest(double edge, double ripple);

    //! A bound on the gain over a range of frequencies. It takes every ripple at its
    //! peak.
    double most_gain(double from, double to) const;

    int ntaps() const { return static_cast<int>(taps.size()); }

    std::vector<float> taps;
    double edge;
    double ripple; //!< the gain's largest error, which is half of a midpoint's
};

//! The least distance from a range of frequencies to a multiple of 4.
double nearest_to_passband(double from, double to);

} // namespace gr::fracdelay
