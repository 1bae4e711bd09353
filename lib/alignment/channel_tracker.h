// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/warp_fitter.h"

namespace gr::fracdelay::kernel
{

//! A Kalman filter on a value and its rate, with time counted in windows.
class drift_filter
{
public:
    struct reading {
        double value;
        double variance;
    };

    //! Standard deviations of what each window adds.
    drift_filter(double value_wander, double rate_wander)
        : d_value_wander(value_wander), d_rate_wander(rate_wander)
    {
    }

    void advance(double time);

    //! Returns 0, or else by how much the value was too far off, and so started afresh.
    double update(reading value, reading rate);

    //! Forgets the value, but not the rate.
    void lose() { d_known = false; }

    double value() const { return d_value; }

    //! Less what \p deviations of noise could account for, so a steady value stays so.
    double rate(double deviations = 2) const;

private:
    void take_rate(reading rate);

    double d_value_wander;
    double d_rate_wander;
    double d_value = 0;
    double d_rate = 0;
    double d_value_variance = 0;
    double d_covariance = 0;
    double d_rate_variance = 1e12;
    bool d_known = false;
    bool d_just_jumped = false;
};

//! Smooths one channel's measurements, and follows its clock and its tuner.
class channel_tracker
{
public:
    //! \param window items between measurements
    explicit channel_tracker(int window);

    enum class verdict {
        unusable,
        starts, //!< with nothing to compare it with
        carries_on,
        turned, //!< the phase was far from what was expected
        jumped, //!< the delay was
    };

    //! Takes the measurement of the next frame, in which times are then counted.
    verdict update(const measurement& now);

    warp line() const;

    //! Only the rates that are beyond doubt, to go on at without measuring.
    warp coasting() const;

    double gain() const { return std::exp(d_log_gain.value()); }

    //! What the next frame should measure, if the last was usable.
    measurement expected() const;

private:
    double d_window;
    double d_time = 0; // that the filters are at
    drift_filter d_lag;
    drift_filter d_cycles;
    drift_filter d_log_gain;
    measurement d_last;
    double d_usual_coherence = 0;
    double d_unconfirmed = delay_estimate::unknown; // the lag that the last one foretold
};

} // namespace gr::fracdelay::kernel
