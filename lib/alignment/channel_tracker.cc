// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/channel_tracker.h"

#include "design/maths.h"
#include <utility>

namespace gr::fracdelay::kernel
{

drift_filter::drift_filter(double rate_spread, double value_wander, double rate_wander)
    : d_rate_spread(rate_spread),
      d_value_wander(value_wander),
      d_rate_wander(rate_wander),
      d_rate_variance(rate_spread * rate_spread)
{
}

bool drift_filter::update(double measured, double variance)
{
    d_value += d_rate;
    d_value_variance +=
        2 * d_covariance + d_rate_variance + d_value_wander * d_value_wander;
    d_covariance += d_rate_variance;
    d_rate_variance += d_rate_wander * d_rate_wander;

    const double surprise = measured - d_value;
    const double expected = d_value_variance + variance;
    if (!d_known || surprise * surprise > 25 * expected) {
        // One jump is dropped samples, and the clock is as it was. Two in a row are not.
        if (d_known && d_just_jumped)
            d_rate_variance = d_rate_spread * d_rate_spread;
        d_just_jumped = d_known;
        d_known = true;
        d_value = measured;
        d_value_variance = variance;
        d_covariance = 0;
        return false;
    }

    d_just_jumped = false;
    d_value += surprise * d_value_variance / expected;
    d_rate += surprise * d_covariance / expected;
    d_rate_variance -= d_covariance * d_covariance / expected;
    d_covariance *= variance / expected;
    d_value_variance *= variance / expected;
    return true;
}

// Crystals differ by tens of parts per million, and wander slowly.
channel_tracker::channel_tracker(int window)
    : d_window(window),
      d_delay(30e-6 * window, 1e-4, 2e-8 * window),
      d_phase(0, 1e-3, 0),
      d_log_gain(0, 1e-3, 0)
{
}

auto channel_tracker::update(const measurement& now) -> verdict
{
    // Coherence falls when the signal or the delay changes inside a window, and such a
    // measurement is worse than its own variance says. If it has halved, wait for
    // another.
    const double doubt =
        std::pow(4 * std::max(d_usual_coherence - now.coherence, 0.0), 2);
    const bool confirmed =
        std::abs(now.delay - std::exchange(d_unconfirmed, now.delay)) < 1;
    if (!now.valid ||
        (now.coherence < d_usual_coherence / 2 && (d_last.valid || !confirmed))) {
        d_last = {};
        for (drift_filter* filter : { &d_delay, &d_phase, &d_log_gain })
            filter->lose();
        return verdict::unusable;
    }
    d_last = now;
    d_usual_coherence = now.coherence;

    const bool carries_on = d_delay.update(now.delay, now.delay_variance + doubt);
    // Off centre, phase trades against delay; keep the phase right where the signal is.
    const double phase = now.phase + now.centre * (d_delay.value() - now.delay);
    d_phase.update(d_phase.value() + std::remainder(phase - d_phase.value(), 2 * pi),
                   now.phase_variance + doubt);
    d_log_gain.update(std::log(now.gain), now.phase_variance + doubt);
    return carries_on ? verdict::carries_on : verdict::jumped;
}

} // namespace gr::fracdelay::kernel
