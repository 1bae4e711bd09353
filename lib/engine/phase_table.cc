// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/phase_table.h"

#include <numeric>

namespace gr::fracdelay::kernel
{

phase_table::phase_table(const interpolator& design, position step, int64_t period)
    : d_step(step),
      d_span(static_cast<int>((design.ntaps() + (step * (loops::group - 1)).ceil() + 7) /
                              8 * 8))
{
    // Short filters far apart would leave the rows mostly zeros, and long ones round
    // badly.
    const int64_t outputs = std::lcm(period, loops::group);
    if (period == 0 || outputs * d_span > 1 << 17 ||
        d_span > std::min(8 * design.ntaps(), 256) || step == position{ 1 })
        return;

    const auto sample_of = [&](int64_t item) {
        return (step * item - position::from(time_tolerance)).ceil();
    };
    d_cycle_inputs = sample_of(outputs);
    d_taps.resize(outputs * d_span);
    for (int64_t item = 0; item < outputs; item++) {
        const int64_t group = item / loops::group;
        const int64_t newest = sample_of(item) + design.latency();
        if (item % loops::group == 0)
            d_oldest.push_back(sample_of(item + loops::group - 1) + design.latency() + 1 -
                               d_span);
        const double fraction = (position{ sample_of(item) } - step * item).to_double();
        int64_t row = group * d_span + newest - d_oldest.back();
        for (const double tap : design.taps(std::max(fraction, 0.0)))
            d_taps[row-- * loops::group + item % loops::group] = static_cast<float>(tap);
    }
}

int64_t phase_table::item_at(const times& when) const
{
    const int64_t item = std::llround(when.start.to_double() / d_step.to_double());
    return item >= 0 && when.step == d_step && when.start == d_step * item ? item : -1;
}

} // namespace gr::fracdelay::kernel
