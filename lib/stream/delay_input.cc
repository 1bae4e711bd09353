// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/delay_input.h"

namespace gr::fracdelay::streaming
{

//! Lowers \p count to the outputs from \p item on that have values. Returns the value
//! that they share, if they are a lead-in or a tail.
std::optional<double> delay_input::held_value(int64_t item, extent& in,
                                              int64_t& count) const
{
    control_items& control = in.control;
    const bool is_tail = item >= in.end;
    count = std::min({ count, piece,
                       item < 0  ? -item
                       : is_tail ? count
                                 : in.end - item });
    control.ran_dry = !is_tail && control.count < (item < 0 ? 1 : count);
    if (control.ran_dry)
        count = control.count;
    if (item >= 0 && !is_tail)
        return {};
    return is_tail || count == 0 ? d_last_added : control[0];
}

double delay_input::usable(double added, double commanded, const delay_range& range) const
{
    return d_log.allows("a delay input's sum of", range.clamped(commanded + added),
                        -limits::delay_range, limits::delay_range)
               ? added
               : d_last_added;
}

void delay_input::make_room(delay_schedule& schedule, const extent& in) const
{
    const double commanded = schedule.delay(0).to_double();
    const bool has_value = schedule.item() < in.end && in.control.count > 0;
    schedule.make_room_for(commanded + usable(has_value ? in.control[0] : d_last_added,
                                              commanded, schedule.range()));
}

times delay_input::apply(const delay_schedule& schedule, extent& in, int64_t& count)
{
    const std::optional<double> held = held_value(schedule.item(), in, count);
    const auto added = [held, given = in.control](int i) {
        return held ? *held : given[i];
    };
    const double delay = schedule.delay(0).to_double();
    const double rate = (position{ 1 } - schedule.times_of(0).step).to_double();
    const delay_range& range = schedule.range();

    const auto n = static_cast<int>(count);
    for (int i = 0; i < n; i++)
        d_delays[i] = delay + rate * i + added(i);
    auto i = static_cast<int>(kernel::loops::first_outside(d_delays.data(), n, range.low,
                                                           schedule.longest_delay()));
    if (i > 0) {
        d_last_added = added(i - 1);
        d_last_delay = d_delays[i - 1];
    }
    for (; i < n; i++) {
        const double commanded = delay + rate * i;
        const double value = usable(added(i), commanded, range);
        const double wanted = range.clamped(commanded + value);
        if (i > 0 && !range.holds(wanted) && range.widened_for(wanted).holds(wanted)) {
            in.control.ran_dry = false;
            break; // the range widens between runs
        }
        if (wanted != commanded + value)
            d_log.warn("the delay input leads outside the range, and stops at its limit "
                       "of {}",
                       wanted);
        d_last_added = value;
        if (wanted >= range.low && wanted <= schedule.longest_delay(i))
            d_last_delay = wanted;
        else
            d_log.warn("the delay input's sum of {} waits until it can be right; a "
                       "max_delay makes room from the start",
                       wanted);
        d_delays[i] = d_last_delay.value_or(commanded);
    }
    count = i;
    if (!held)
        in.control.drop(count);
    return { { schedule.item() - schedule.added_latency() }, { 1 }, d_delays.data() };
}

} // namespace gr::fracdelay::streaming
