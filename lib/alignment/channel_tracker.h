// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/delay_meter.h"

namespace gr::fracdelay::kernel
{

//! A Kalman filter on a value and its rate, with time counted in measurements.
class drift_filter
{
public:
    //! Standard deviations: of the rate at first, and of what each step adds to both.
    drift_filter(double rate_spread, double value_wander, double rate_wander);

    //! Returns false if the measurement was too far off, and the value started afresh.
    bool update(double measured, double variance);

    //! Forgets the value, but not the rate.
    void lose() { d_known = false; }

    double value() const { return d_value; }
    double rate() const { return d_rate; }

private:
    double d_rate_spread;
    double d_value_wander;
    double d_rate_wander;
    double d_value = 0;
    double d_rate = 0;
    double d_value_variance = 0;
    double d_covariance = 0;
    double d_rate_variance;
    bool d_known = false;
    bool d_just_jumped = false;
};

//! Smooths one channel's measurements, and follows the drift of its clock.
class channel_tracker
{
public:
    //! \param window items between measurements
    explicit channel_tracker(int window);

    enum class verdict { unusable, jumped, carries_on };

    verdict update(const measurement& now);

    //! The last measurement, if that was usable.
    const measurement& last() const { return d_last; }

    //! The delay, \p items after the middle of the last measurement.
    double delay(double items) const { return d_delay.value() + rate() * items; }
    double rate() const { return d_delay.rate() / d_window; } //!< samples per item
    double phase() const { return d_phase.value(); }
    double gain() const { return std::exp(d_log_gain.value()); }

private:
    int d_window;
    drift_filter d_delay;
    drift_filter d_phase;
    drift_filter d_log_gain;
    measurement d_last;
    double d_usual_coherence = 0;
    double d_unconfirmed = delay_estimate::unknown; // the delay last measured
};

} // namespace gr::fracdelay::kernel
