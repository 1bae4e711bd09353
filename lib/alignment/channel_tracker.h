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

    //! The process noise that each window adds, as standard deviations.
    drift_filter(double value_wander, double rate_wander)
        : d_value_wander(value_wander), d_rate_wander(rate_wander)
    {
    }

    void advance(double time);

    //! Returns 0, or the size of the innovation if it was an outlier, in which case the
    //! value starts afresh.
    double update(reading value, reading rate);

    //! Forgets the value, but not the rate.
    void lose() { d_known = false; }

    double value() const { return d_value; }

    //! The rate, less what \p deviations of noise explain, so a steady value holds still.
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
        jumped, //!< the delay was far from what was expected
    };

    //! Takes the next frame's measurement. Times then count from that frame's start.
    verdict update(const measurement& now);

    warp line() const;

    //! line() with only the rates that are beyond doubt, for use without measurements.
    warp coasting() const;

    double gain() const { return std::exp(d_log_gain.value()); }

    //! What the next frame should measure, if the last was usable.
    measurement expected() const;

private:
    double d_window;
    double d_time = 0; // of the filters' state
    drift_filter d_lag;
    drift_filter d_cycles;
    drift_filter d_log_gain;
    measurement d_last;
    double d_usual_coherence = 0;
    double d_unconfirmed = delay_estimate::unknown; // as the last frame predicted
};

} // namespace gr::fracdelay::kernel
