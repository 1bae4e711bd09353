// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <functional>
#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief A Farrow filter of a few taps, for a signal with room around its band.
 *
 * It has the form of Everett's interpolation formula. Each branch is a symmetric FIR
 * filter centred on a sample. With w falling from 1 at that sample to 0 at its
 * neighbours, the sample contributes w (b0 + b1 (1 - w^2) + b2 (1 - w^2)^2 + ...), and an
 * output is the sum of the two samples beside it. Each branch thus serves two intervals,
 * so a polynomial of order 5 takes three of them where the usual form takes six.
 */
struct short_farrow {
    static constexpr int fewest_branches = 2;
    static constexpr int most_branches = 8;
    static constexpr int most_reach = 24;

    bool keeps_samples; //!< branch 0 is the sample itself, and costs nothing
    int branches;
    int reach;                       //!< a branch's taps on either side of the centre
    std::vector<float> coefficients; //!< [distance from the centre][branch]

    //! The weight of a sample that lies \p distance from the output's time.
    double tap(double distance) const;
};

//! Images on either side of a tone that are worked out. The rest are extrapolated.
constexpr int last_image = 12;

/*!
 * \brief What the stages around a short_farrow make of its errors, for one input tone.
 *
 * A tone at f leaves the filter as images at f + 2 k, in fractions of its input's Nyquist
 * frequency. They may all peak at once, so their sizes are summed.
 */
struct tone_trial {
    //! One way by which the tone reaches the filter, and then the output.
    struct route {
        int tone;       //!< an index into tone_trials::tones
        bool is_wanted; //!< image 0 should have a gain of 1, and not of 0
        double gain_before;
        std::array<double, 2 * last_image + 1> gains_after; //!< from k = -last_image on
    };

    std::vector<route> routes;
    double error_elsewhere = 0; //!< the other stages' ripples
};

struct tone_trials {
    std::vector<double> tones; //!< as the short_farrow sees them, from 0 to 1
    std::vector<tone_trial> trials;
};

struct tried_farrow {
    short_farrow filter;
    double worst_error; //!< of any trial
};

//! The cheapest filter that keeps every trial within \p error, or else the nearest.
//! \param cost of a filter with no coefficients yet
tried_farrow design_short_farrow(const tone_trials& trials, bool keeps_samples,
                                 double error,
                                 const std::function<double(const short_farrow&)>& cost);

} // namespace gr::fracdelay
