// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/trajectory.h"

#include <algorithm>
#include <utility>

namespace gr::fracdelay::kernel
{

trajectory::trajectory(double delay, double min_delay, double max_delay)
    : d_min_delay(min_delay), d_max_delay(max_delay), d_delay(position::from(delay))
{
}

void trajectory::steer(std::optional<double> target, int64_t ramp, double rate)
{
    d_target = target ? position::from(*target) : d_delay;
    d_next_rate = rate;
    if (!target || ramp == 0)
        return drift();
    d_rate = position::from((d_target - d_delay).to_double() / static_cast<double>(ramp));
    d_remaining = ramp;
    d_is_drifting = false;
}

// Sets the delay to the target exactly, and goes on from there at d_next_rate.
void trajectory::drift()
{
    const double rate = std::exchange(d_next_rate, 0);
    d_delay = d_target;
    d_rate = position::from(rate);
    d_remaining = forever;
    d_is_drifting = rate != 0;
    if (d_is_drifting) {
        d_target = position::from(rate > 0 ? d_max_delay : d_min_delay);
        const double items = std::abs((d_target - d_delay).to_double() / rate);
        d_remaining = static_cast<int64_t>(std::min(items, 0x1p61)) + 1;
    }
}

void trajectory::advance(int64_t count)
{
    d_delay = d_delay + d_rate * count;
    d_remaining -= count;
    if (d_remaining == 0)
        drift();
}

} // namespace gr::fracdelay::kernel
