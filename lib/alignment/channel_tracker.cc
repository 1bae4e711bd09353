// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/channel_tracker.h"

#include <utility>

namespace gr::fracdelay::kernel
{
namespace
{

constexpr double outlier = beyond_doubt * beyond_doubt; // variances

// The process noise of each window, as standard deviations. That of the values is small
// enough to leave a null of -60 dB. That of the rates is per item, so with a window of
// 8192 a clock may change by 0.02 ppm a window, and a tuner by 3e-9 cycles per sample.
constexpr double lag_wander = 1e-4; // samples
constexpr double slope_wander = 2e-8;
constexpr double phase_wander = 1e-3; // radians
constexpr double rate_wander = 3e-9;
constexpr double gain_wander = 1e-3; // nepers

//! A change of one sample in mid-window pulls the delay by half a sample, and takes about
//! an eighth off a wide band's coherence. So the lag's error, in samples, is taken to be
//! this many times the fall in coherence.
constexpr double doubt_per_fall = 4;

//! Over a window of length L, an error of variance v in the lag gives the slope a
//! variance of this times v / L^2.
constexpr double tilt_of_doubt = 12;

// A smaller jump is followed without being reported. At the band's edge, either limit is
// about half a radian, which spoils a null to -6 dB.
constexpr double least_jump = 0.25; // samples
constexpr double least_turn = 0.08; // cycles

//! The variance that pins a gain's rate at 0.
constexpr double certain = 1e-30;

} // namespace

void drift_filter::advance(double time)
{
    d_value += time * d_rate;
    d_value_variance += time * (2 * d_covariance + time * d_rate_variance) +
                        std::abs(time) * d_value_wander * d_value_wander;
    d_covariance += time * d_rate_variance;
    d_rate_variance += std::abs(time) * d_rate_wander * d_rate_wander;
}

double drift_filter::update(reading value, reading rate)
{
    const double surprise = value.value - d_value;
    const double expected = d_value_variance + value.variance;
    const bool jumps = d_known && surprise * surprise > outlier * expected;
    // One jump means dropped samples, and the rate stands. Two in a row mean a new rate.
    const bool rate_differs =
        std::pow(rate.value - d_rate, 2) > outlier * (d_rate_variance + rate.variance);
    if (jumps ? d_just_jumped : !d_known && rate_differs) {
        d_rate = rate.value;
        d_rate_variance = rate.variance;
    }
    d_just_jumped = jumps;
    if (jumps || !std::exchange(d_known, true)) {
        d_value = value.value;
        d_value_variance = value.variance;
        d_covariance = 0;
    } else {
        d_value += surprise * d_value_variance / expected;
        d_rate += surprise * d_covariance / expected;
        d_rate_variance -= d_covariance * d_covariance / expected;
        d_covariance *= value.variance / expected;
        d_value_variance *= value.variance / expected;
    }
    if (!rate_differs && !jumps)
        take_rate(rate);
    return jumps ? std::abs(surprise) : 0;
}

void drift_filter::take_rate(reading rate)
{
    const double surprise = rate.value - d_rate;
    const double expected = d_rate_variance + rate.variance;
    d_value += surprise * d_covariance / expected;
    d_rate += surprise * d_rate_variance / expected;
    d_value_variance -= d_covariance * d_covariance / expected;
    d_covariance *= rate.variance / expected;
    d_rate_variance *= rate.variance / expected;
}

double drift_filter::rate(double deviations) const
{
    const double chance = deviations * deviations * d_rate_variance;
    return d_rate * d_rate > chance ? d_rate - chance / d_rate : 0;
}

channel_tracker::channel_tracker(int window)
    : d_window(window),
      d_lag(lag_wander, slope_wander * window),
      d_cycles(phase_wander / (2 * pi), rate_wander * window),
      d_log_gain(gain_wander, 0)
{
}

auto channel_tracker::update(const measurement& now) -> verdict
{
    d_time -= d_window;
    // Coherence falls when the signal or the delay changes inside a window, and such a
    // measurement is worse than its own variance says. If coherence has halved, wait for
    // the next measurement to confirm the lag.
    const double doubt =
        std::pow(doubt_per_fall * std::max(d_usual_coherence - now.coherence, 0.0), 2);
    const double foretold =
        std::exchange(d_unconfirmed, now.valid ? now.line.lag_at(1.5 * d_window)
                                               : delay_estimate::unknown);
    const bool confirmed = std::abs(now.line.lag_at(d_window / 2) - foretold) < 1;
    if (!now.valid ||
        (now.coherence < d_usual_coherence / 2 && (d_last.valid || !confirmed))) {
        d_last = {};
        for (drift_filter* filter : { &d_lag, &d_cycles, &d_log_gain })
            filter->lose();
        return verdict::unusable;
    }
    const bool starts = !std::exchange(d_last, now).valid;
    d_usual_coherence = now.coherence;
    for (drift_filter* filter : { &d_lag, &d_cycles, &d_log_gain })
        filter->advance((now.line.centre - d_time) / d_window);
    d_time = now.line.centre;

    const double tilt =
        tilt_of_doubt * doubt / std::pow(static_cast<double>(now.overlap), 2);
    const auto per_window = [this](double rate, double variance) {
        return drift_filter::reading{ rate * d_window, variance * d_window * d_window };
    };
    const double jump =
        d_lag.update({ now.line.lag, now.lag_variance + doubt },
                     per_window(now.line.slope, now.slope_variance + tilt));
    // In a band off DC, an error in delay is also one in phase. So adjust the phase to
    // the smoothed delay, keeping it right at the band's centre.
    const double trade = now.band_centre / (2 * pi);
    const double cycles =
        now.line.cycles + (trade + now.line.rate) * (d_lag.value() - now.line.lag);
    const double per_radian = 1 / (4 * pi * pi);
    const double turn_missed = d_cycles.update(
        { d_cycles.value() + std::remainder(cycles - d_cycles.value(), 1),
          now.cycles_variance + doubt * per_radian },
        per_window(now.line.rate + trade * (d_lag.rate() / d_window - now.line.slope),
                   now.rate_variance + tilt * per_radian));
    d_log_gain.update({ std::log(now.gain), now.cycles_variance / per_radian + doubt },
                      { 0, certain });
    if (starts)
        return verdict::starts;
    return jump > least_jump          ? verdict::jumped
           : turn_missed > least_turn ? verdict::turned
                                      : verdict::carries_on;
}

warp channel_tracker::line() const
{
    return { d_time, d_lag.value(), d_lag.rate() / d_window, d_cycles.value(),
             d_cycles.rate() / d_window };
}

warp channel_tracker::coasting() const
{
    warp sure = line();
    sure.slope *= d_lag.rate(beyond_doubt) != 0;
    sure.rate *= d_cycles.rate(beyond_doubt) != 0;
    return sure;
}

measurement channel_tracker::expected() const
{
    measurement next = d_last;
    next.line = coasting().about(d_time + d_window);
    next.line.centre = d_time;
    return next;
}

} // namespace gr::fracdelay::kernel
