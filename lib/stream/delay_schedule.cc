// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/delay_schedule.h"

#include "design/require.h"

namespace gr::fracdelay::streaming
{
namespace
{

// The room that an unstated limit leaves, in samples. Room to go early costs latency, and
// room to go late only memory.
constexpr double room_to_go_early = 16;
constexpr double room_to_go_late = 4096;

int64_t rounded_down(double value) { return static_cast<int64_t>(std::floor(value)); }

} // namespace

delay_range delay_range::around(double least, double most,
                                std::optional<double> min_delay,
                                std::optional<double> max_delay, bool causal)
{
    constexpr double longest = limits::delay_range;
    const double floor = causal ? 0 : -longest;
    for (const double delay : { least, most })
        require_range("delay", delay, floor, longest);
    const double low =
        min_delay.value_or(causal ? 0 : std::min(least, 0.0) - room_to_go_early);
    const double high = max_delay.value_or(std::max(most, 0.0) + room_to_go_late);
    require_range("min_delay", low, floor, longest);
    require_range("max_delay", high, low, longest + std::min(low, 0.0));
    for (const double delay : { least, most })
        require_range("delay", delay, low, high);
    return { low, high, min_delay || causal, max_delay.has_value() };
}

delay_range delay_range::widened_for(double delay) const
{
    delay_range wider = *this;
    if (delay < low && !low_is_stated)
        wider.low = std::min(delay, 0.0) - room_to_go_early;
    if (delay > high && !high_is_stated)
        wider.high = std::max(delay, 0.0) + room_to_go_late;
    return wider;
}

delay_schedule::delay_schedule(warner& log, const std::vector<double>& delays,
                               delay_range range, filter_span filter)
    : d_log(&log), d_range(range), d_furthest(range.high), d_filter(filter)
{
    for (const double delay : delays)
        d_paths.emplace_back(delay, range.low, range.high);
}

reach delay_schedule::reads() const
{
    const int64_t behind = d_filter.ntaps + added_latency() - rounded_down(-d_furthest);
    const int64_t ahead = d_filter.latency - added_latency() - rounded_down(d_range.low);
    return { d_item, std::max<int64_t>(behind, 0), std::max<int64_t>(ahead, 0) };
}

double delay_schedule::foresee(double delay)
{
    const delay_range coming =
        std::abs(delay) <= limits::unstated_delay ? d_range.widened_for(delay) : d_range;
    d_furthest = std::max(d_furthest, coming.high);
    return std::clamp(delay, coming.low, coming.high);
}

void delay_schedule::set_range(delay_range range)
{
    d_range = range;
    d_furthest = std::max(d_furthest, range.high);
    for (kernel::trajectory& path : d_paths)
        path.set_range(range.low, range.high);
}

std::optional<double> delay_schedule::admit(double delay)
{
    if (delay >= d_range.low && delay <= d_range.high)
        return delay;
    if (std::abs(delay) <= limits::unstated_delay)
        set_range(d_range.widened_for(delay));
    return d_log->clamp("delay", delay, d_range.low, d_range.high,
                        "min_delay and max_delay (Min Delay, Max Delay) set that range");
}

int64_t delay_schedule::ramp_of(std::optional<double> ramp) const
{
    return ramp ? std::llround(d_log->clamp("ramp", *ramp, 0, 0x1p53).value_or(0)) : 0;
}

void delay_schedule::begin()
{
    d_item = 0;
    d_lead_in.reset();
    d_counted = {};
}

// A control input may take the delay anywhere in its range, so the tails span the range.
int64_t delay_schedule::lead_in(const extent& in)
{
    if (!d_lead_in) {
        int64_t least = in.has_control ? rounded_down(d_range.low) : forever;
        for (const kernel::trajectory& path : d_paths)
            least = std::min(least, path.delay().whole);
        const int64_t early = d_filter.latency - added_latency() - least;
        d_lead_in = in.tails ? std::max<int64_t>(early, 0) : 0;
        d_item = -*d_lead_in;
    }
    return *d_lead_in;
}

//! The outputs until the input has left every filter, if each delay keeps its slope.
int64_t delay_schedule::outputs_until_gone(const extent& in) const
{
    int64_t count = in.end - d_item;
    if (!in.tails)
        return count;
    const int64_t last_read = in.end + d_filter.ntaps - 2 - d_filter.latency;
    if (in.has_control)
        return std::max(count, last_read + 1 + added_latency() +
                                   rounded_down(d_range.high) - d_item);

    const position gone =
        position{ last_read } + position::from(2 * kernel::time_tolerance);
    for (size_t path = 0; path < npaths(); path++)
        count = std::max(count, times_of(path).first_reaching(gone, forever));
    // A delay that grows by over a sample per output reads backwards, into the burst.
    for (size_t path = 0; path < npaths(); path++) {
        const times when = times_of(path);
        if (when.step.whole < 0 && count > 0 &&
            (when.start - gone).to_double() <
                -when.step.to_double() * static_cast<double>(count))
            return forever;
    }
    return count;
}

run delay_schedule::plan(const extent& in, int64_t most)
{
    const int64_t ahead = reads().ahead;
    if (!in.ended && in.end <= ahead)
        return {};
    lead_in(in);
    for (const kernel::trajectory& path : d_paths)
        most = std::min(most, path.straight_for());
    if (!in.ended)
        return { in.ready(d_item, ahead, most) };

    // A jump may pass the end of a burst, whose last tags still need an output.
    const int64_t left = in.end == d_counted.length
                             ? d_counted.end - d_item
                             : std::max<int64_t>(outputs_until_gone(in), in.is_burst);
    return { std::min(most, left), left <= most };
}

run delay_schedule::advance(const extent& in, run planned, int64_t count)
{
    const bool last = planned.last && count == planned.count;
    if (last && in.tails && outputs_until_gone(in) > count)
        d_log->warn("cut the tail of the burst at item {}: its delay grew after its "
                    "length tag had gone out",
                    in.first_item);
    if (in.kept_from > 0 && count > 0)
        warn_of_lost_past(in, count);
    move_on(count);
    return { count, last };
}

void delay_schedule::move_on(int64_t count)
{
    for (kernel::trajectory& path : d_paths)
        path.advance(count);
    d_item += count;
}

void delay_schedule::warn_of_lost_past(const extent& in, int64_t count) const
{
    for (size_t path = 0; path < npaths(); path++) {
        const times when = times_of(path);
        const int64_t earliest = std::min(when[0], when[count - 1]).ceil();
        if (earliest + d_filter.latency + 1 - d_filter.ntaps < in.kept_from)
            return d_log->warn("a delay of {} reaches samples that were not kept, and "
                               "they read as zero; state a max_delay (Max Delay) to keep "
                               "them from the start",
                               delay(path).to_double());
    }
}

} // namespace gr::fracdelay::streaming
