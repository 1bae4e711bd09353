// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/half_band.h"
#include "design/short_farrow.h"
#include <cstdint>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief The stages that resample at a step, which is inputs per output.
 *
 * A filter with a narrow transition is cheap only as a half-band filter, and a Farrow
 * filter is cheap only if it is short. So a half-band filter, the main one, works between
 * the lower rate and twice that, and a short Farrow filter covers the rest of the ratio:
 *
 * - going up, or hardly down: double the rate, then interpolate;
 * - going down: halve the rate while it is over 2.8 times the output's, interpolate to
 *   exactly twice, and halve that.
 */
struct resampling_plan {
    //! Designed on first use, and then shared.
    //! \throws std::invalid_argument if the specification is out of range
    static std::shared_ptr<const resampling_plan> of(double step, double bandwidth,
                                                     double error_db);

    //! A bound on the reach, for any step up to this one.
    static int64_t most_reach(double step, double bandwidth, double error_db);

    bool serves(double step) const { return step >= least_step && step <= most_step; }

    struct weights {
        int first; //!< the sample that the first value belongs to
        std::vector<double> values;
    };
    //! The weights of the output at \p time. Times and samples count after the halvings.
    weights response(double time, double step) const;

    double least_step;
    double most_step;
    bool doubles_first;
    std::vector<half_band> halvings; //!< in the order that they run
    half_band main_filter; //!< at the lower rate; it sets the transition's width
    short_farrow farrow;   //!< going down, with the main filter's gain of 1/2 built in
    double worst_error;    //!< of the whole chain, on any tone, before rounding
    int64_t reach;         //!< inputs on either side of a time that its output depends on
    int reach_after_halvings; //!< the same, in the samples that the halvings leave
};

} // namespace gr::fracdelay
