// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/delay_input.h"

namespace gr::fracdelay::streaming
{

//! There is one control value for each input item. A burst's lead-in repeats the first
//! value, and its tail the last.
const float* delay_input::take(int64_t item, const extent& in, control_items& control,
                               int64_t& count)
{
    const bool is_tail = item >= in.end;
    count = std::min({ count, piece,
                       item < 0  ? -item
                       : is_tail ? count
                                 : in.end - item });
    control.ran_dry = !is_tail && control.count < (item < 0 ? 1 : count);
    if (control.ran_dry)
        count = control.count;
    if (item >= 0 && !is_tail) {
        control.count -= count;
        return std::exchange(control.data, control.data + count);
    }
    std::fill_n(d_held.begin(), count,
                is_tail || count == 0 ? d_last_added : *control.data);
    return d_held.data();
}

times delay_input::apply(const delay_schedule& schedule, const extent& in,
                         control_items& control, int64_t& count)
{
    const float* added = take(schedule.item(), in, control, count);
    const times commanded = schedule.times_of(0);
    const double delay = schedule.delay(0).to_double();
    const double rate = (position{ 1 } - commanded.step).to_double();
    const double low = schedule.range().low;
    const double high = schedule.range().high;

    const auto n = static_cast<int>(count);
    for (int i = 0; i < n; i++)
        d_delays[i] = delay + rate * i + added[i];
    const auto bad =
        static_cast<int>(kernel::loops::first_outside(d_delays.data(), n, low, high));
    if (bad < n)
        d_log.clamp("delay with the delay input", d_delays[bad], low, high,
                    "min_delay and max_delay (Min Delay, Max Delay) set that range");
    if (bad > 0)
        d_last_added = added[bad - 1];
    for (int i = bad; i < n; i++) {
        if (!std::isnan(added[i]))
            d_last_added = added[i];
        d_delays[i] = std::clamp(delay + rate * i + d_last_added, low, high);
    }
    return { { schedule.item() - schedule.added_latency() }, { 1 }, d_delays.data() };
}

} // namespace gr::fracdelay::streaming
