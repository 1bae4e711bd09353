// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief A symmetric Farrow filter of a few taps, for a signal with room around its band.
 *
 * Time runs from -1/2 to 1/2 between two samples, and pairs of taps lie at equal
 * distances on either side of that. The later tap is a polynomial in the time, and the
 * earlier one its mirror image.
 */
struct short_farrow {
    static constexpr int most_pairs = 16;

    bool has_midpoints; //!< pair k lies k / 2 away; or else k + 1/2
    int pairs;
    int branches;
    std::vector<float> coefficients; //!< [pair][power]

    //! Samples that it reads on either side of a time.
    int reach() const { return has_midpoints ? pairs / 2 + 1 : pairs; }

    double later_tap(int pair, double time) const
    {
        double tap = 0;
        for (int power = branches - 1; power >= 0; power--)
            tap = tap * time + coefficients[pair * branches + power];
        return tap;
    }
};

//! Frequencies are fractions of the input's Nyquist frequency.
struct image_mask {
    bool has_midpoints;
    double passband;
    double highest; //!< in the input

    //! How much it counts, from 0 to 1, that a tone of the input appears at an image.
    std::function<double(double tone, double image)> weight;
};

//! The cheapest whose error and weighted images sum to at most \p error, for every tone.
short_farrow design_short_farrow(const image_mask& mask, double error);

} // namespace gr::fracdelay
