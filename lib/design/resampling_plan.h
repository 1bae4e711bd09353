// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/short_farrow.h"
#include <cstdint>
#include <map>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief The stages that resample at a step, which is inputs per output.
 *
 * A sharp filter is cheap only as a half-band filter, and a moving one only if it is
 * short. So the sharp one works at the lower rate, and a short Farrow filter bridges the
 * rest:
 *
 * - going up: double the rate, then interpolate;
 * - going down: halve the rate while it is over 2.8 times the output's, interpolate to
 *   exactly twice, and halve that.
 */
struct resampling_plan {
    //! Designed on first use, and then shared.
    //! \throws std::invalid_argument if the specification is out of range
    static std::shared_ptr<const resampling_plan> of(double step, double bandwidth,
                                                     double error_db);

    //! A bound on reach(), for any step up to this one.
    static int64_t most_reach(double step, double bandwidth, double error_db);

    bool serves(double step) const { return step >= least_step && step <= most_step; }
    bool goes_up() const { return least_step == 0; }

    //! Whether the bridge reads the even samples, with the odd ones as their midpoints.
    bool splits() const { return bridge.has_midpoints && !goes_up(); }
    //! How far apart the bridge's samples are, after the halvings.
    int spacing() const { return splits() ? 2 : 1; }

    //! Inputs on either side of a time that its output depends on.
    int64_t reach() const;

    //! Each sample's weight in the output at \p time. All count after the halvings.
    std::map<int, double> response(double time, double step) const;

    double least_step;
    double most_step;
    std::vector<std::vector<float>> halvings; //!< the midpoint taps of each, first first
    short_farrow bridge;
    std::vector<float> sharp; //!< midpoint taps
};

} // namespace gr::fracdelay
