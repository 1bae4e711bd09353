// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/octave_filter.h"
#include "design/short_farrow.h"
#include <cstdint>
#include <memory>
#include <tuple>

namespace gr::fracdelay
{

//! See farrow_resampler::make().
struct resampling_spec {
    double bandwidth;
    double error_db;
    double stopband;

    //! Returns a copy. \throws std::invalid_argument if outside the limits
    resampling_spec checked() const;

    auto values() const { return std::tuple(bandwidth, error_db, stopband); }
};

/*!
 * \brief The stages that resample at a step, which is inputs per output.
 *
 * A filter with a narrow transition is cheap only at a fixed ratio, and a Farrow filter
 * is cheap only if it is short. So the main filter works between the lower rate and twice
 * that, and a short Farrow filter covers the rest of the ratio:
 *
 * - going up, or hardly down: double the rate, then interpolate;
 * - going down: halve the rate while it is over 2.8 times the output's, interpolate to
 *   exactly twice, and halve that.
 *
 * The main filter is a half-band filter if a short one will do, and otherwise a sharp one
 * that runs by FFT.
 */
struct resampling_plan {
    //! Designed on first use, and then shared. \param spec as checked
    static std::shared_ptr<const resampling_plan> of(double step, resampling_spec spec);

    //! A bound on the reach, for any step up to this one.
    static int64_t most_reach(double step, resampling_spec spec);

    bool is_sharp() const { return !main_filter.is_half_band(); }
    bool serves(double step) const { return step >= least_step && step <= most_step; }

    struct weights {
        int first; //!< the sample that the first value belongs to
        std::vector<double> values;
    };
    //! The weights of the output at \p time, for samples after the halvings. In a sharp
    //! plan, those of the Farrow filter alone, in its own samples and with a gain of 1.
    weights response(double time, double step) const;

    double least_step;
    double most_step;
    bool doubles_first;
    std::vector<octave_filter> halvings; //!< in the order that they run
    octave_filter main_filter;           //!< it sets the transition's width
    short_farrow farrow; //!< going down, with the main filter's gain of 1/2 built in
    double worst_error;  //!< of the whole chain, on any tone, before rounding
    int64_t reach;       //!< inputs on either side of a time that its output depends on
    int64_t reach_of_halvings; //!< their part of that
    int reach_after_halvings;  //!< the rest, in the samples that the halvings leave
};

} // namespace gr::fracdelay
