// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::fracdelay::hardware
{

/*!
 * \brief A filter in powers of u = 2 fraction - 1: by power from 0, then by tap.
 *
 * About that centre most designs are symmetric, so mirrored taps share a coefficient.
 */
using branches = std::vector<std::vector<double>>;

//! From and to the form of interpolator::coefficients().
branches centred(const std::vector<std::vector<double>>& matrix);
std::vector<std::vector<double>> uncentred(const branches& filter);

//! A filter's coefficients as integers.
struct integer_filter {
    //! Takes the finest power-of-two scale at which all fit \p bits, with the sign.
    integer_filter(const branches& ideal, int bits, int period);

    //! The coefficients as realised, with the gain for period cut off at \p gain_bits.
    branches values(int gain_bits) const;

    std::vector<std::vector<int64_t>> integers;
    int shift; //!< each stands for itself times 2^shift

    //! If not 0, the output has yet to be divided by 1 - 2^-period, which takes only a
    //! few adders. Sixths, as in a Lagrange filter, are then small integers.
    int period;
};

//! The least period that makes every coefficient a short integer, or else 0.
int repeating_period(const branches& filter);

//! The taps at u = 2 fraction - 1.
std::vector<double> taps_at(const branches& filter, double u);

} // namespace gr::fracdelay::hardware
