// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/delay_schedule.h"

#include "design/require.h"

namespace gr::fracdelay::streaming
{
namespace
{

constexpr double longest = limits::delay_range;

// The room that an unstated limit leaves, in samples, so that a delay that wanders seldom
// widens it. Room to go early costs latency.
constexpr double room_to_go_early = 16;
constexpr double room_to_go_late = 4096;

double low_for(double delay)
{
    return std::max(std::min(delay, 0.0) - room_to_go_early, -longest);
}
double high_for(double delay)
{
    return std::min(std::max(delay, 0.0) + room_to_go_late, longest);
}

int64_t rounded_down(double value) { return static_cast<int64_t>(std::floor(value)); }

} // namespace

delay_range delay_range::around(double least, double most,
                                std::optional<double> min_delay,
                                std::optional<double> max_delay, bool causal)
{
    const double floor = causal ? 0 : -longest;
    for (const double delay : { least, most })
        require_range("delay", delay, floor, longest);
    const double low = min_delay.value_or(std::max(low_for(least), floor));
    const double high = max_delay.value_or(high_for(most));
    require_range("min_delay", low, floor, longest);
    require_range("max_delay", high, min_delay.value_or(floor), longest);
    for (const double delay : { least, most })
        require_range("delay", delay, min_delay.value_or(floor),
                      max_delay.value_or(longest));
    require_range("the range of delays, with 0,",
                  std::max(max_delay.value_or(most), 0.0) -
                      std::min(min_delay.value_or(least), 0.0),
                  0, longest);
    return { low, high, min_delay || causal, max_delay.has_value() };
}

delay_range delay_range::widened_for(double delay) const
{
    delay_range wider = *this;
    if (delay < low && delay >= -longest && !low_is_stated)
        wider.low = low_for(delay);
    if (delay > high && delay <= longest && !high_is_stated)
        wider.high = high_for(delay);
    return wider;
}

double delay_range::clamped(double delay) const
{
    return std::clamp(delay, low_is_stated ? low : -HUGE_VAL,
                      high_is_stated ? high : HUGE_VAL);
}

delay_schedule::delay_schedule(warner& log, const std::vector<double>& delays,
                               delay_range range, filter_span filter)
    : d_log(&log), d_range(range), d_filter(filter)
{
    for (const double delay : delays)
        d_paths.emplace_back(delay, range.clamped(-longest), range.clamped(longest));
}

reach delay_schedule::reach_of(const delay_range& range) const
{
    const int64_t behind = d_filter.ntaps + added_latency() - rounded_down(-range.high);
    const int64_t ahead = d_filter.latency - added_latency() - rounded_down(range.low);
    reach now{ d_item, std::max<int64_t>(behind, 0), std::max<int64_t>(ahead, 0) };
    now.past = range.high_is_stated ? 0 : limits::kept_past;
    return now;
}

bool delay_schedule::widen(const delay_range& wider)
{
    if (wider.low == d_range.low && wider.high == d_range.high)
        return true;
    if (!d_in->make_room(reach_of(wider))) {
        d_log->warn("ignored a delay: there is no memory for a range of {} to {} samples",
                    wider.low, wider.high);
        return false;
    }
    // The lines may happen to hold more, but the outputs must not depend on chance.
    const reach before = reads();
    if (wider.high > d_range.high)
        d_kept_from = std::max(d_kept_from, d_item - before.behind - before.past);
    d_range = wider;
    return true;
}

double delay_schedule::longest_delay(int64_t ahead) const
{
    const int64_t kept = d_item + ahead - d_kept_from - d_filter.ntaps - added_latency();
    return std::min({ d_range.high, d_counted.tail_delay,
                      d_kept_from > 0 ? static_cast<double>(kept) : HUGE_VAL });
}

bool delay_schedule::admits(const delay_move& request) const
{
    const auto is_possible = [this](double delay) {
        return d_log->allows("delay", d_range.clamped(delay), -longest, longest);
    };
    return d_log->allows("ramp", request.ramp, 0, limits::ramp) &&
           d_log->allows("rate", request.rate, -longest, longest) &&
           std::all_of(request.delays.begin(), request.delays.end(), is_possible);
}

bool delay_schedule::steer(delay_move request)
{
    if (!admits(request))
        return false;
    delay_range wider = d_range;
    double latest = -HUGE_VAL;
    for (double& delay : request.delays) {
        if (d_range.clamped(delay) != delay)
            d_log->warn(
                "a delay of {} is outside the range, and stops at its limit of {}", delay,
                d_range.clamped(delay));
        delay = d_range.clamped(delay);
        wider = wider.widened_for(delay);
        latest = std::max(latest, delay);
    }
    if (!widen(wider))
        return false;

    // A glide reads furthest back at its end.
    const double lacking =
        d_is_over ? 0 : std::ceil(latest - longest_delay(std::llround(request.ramp)));
    if (lacking > 0)
        d_log->warn("a delay of {} waits {} outputs, until its past has been kept; a "
                    "max_delay keeps that from the start",
                    latest, lacking);
    d_waits_until = d_item + std::llround(std::max(lacking, 0.0));
    d_waiting = std::move(request);
    make_move_if_due();
    return true;
}

void delay_schedule::make_move_if_due()
{
    if (!d_waiting || (d_item < d_waits_until && !d_is_over))
        return;
    const auto& [delays, ramp, rate] = *d_waiting;
    for (size_t i = 0; i < npaths(); i++)
        d_paths[i].steer(delays.empty() ? std::nullopt : std::optional(delays[i]),
                         std::llround(ramp), rate);
    d_waiting.reset();
}

void delay_schedule::begin(const extent& in)
{
    d_in = &in;
    d_item = d_kept_from = d_waits_until = 0;
    d_is_over = false;
    d_lead_in.reset();
    d_counted = {};
    make_move_if_due();
}

// A control input may take the delay anywhere in its range, so the tails span the range.
int64_t delay_schedule::fix_lead_in()
{
    if (!d_lead_in) {
        if (d_in->tails && d_in->control.count > 0)
            make_room_for(delay(0).to_double() + d_in->control[0]);
        int64_t least = d_in->has_control ? rounded_down(d_range.low) : forever;
        for (const kernel::trajectory& path : d_paths)
            least = std::min(least, path.delay().whole);
        const int64_t early = d_filter.latency - added_latency() - least;
        d_lead_in = d_in->leads_in ? std::max<int64_t>(early, 0) : 0;
        d_item = -*d_lead_in;
    }
    return *d_lead_in;
}

//! The outputs until the input has left every filter, if each delay keeps its slope.
int64_t delay_schedule::outputs_until_gone() const
{
    int64_t count = d_in->end - d_item;
    if (!d_in->tails)
        return count;
    const int64_t last_read = d_in->end + d_filter.ntaps - 2 - d_filter.latency;
    if (d_in->has_control)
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

//! Of \p most outputs, those before a drift leaves the range, or overtakes its past.
int64_t delay_schedule::outputs_of_drift(int64_t most) const
{
    const auto until_over = [&](position from, position rate, double edge) {
        const position over = position::from(edge + 2 * kernel::time_tolerance);
        most = std::min(
            most, std::max<int64_t>(times{ from, rate }.first_reaching(over, most), 1));
    };
    const position rate = d_paths[0].rate();
    until_over(delay(0), rate, d_range.high);
    until_over(delay(0), rate - position{ 1 }, longest_delay());
    until_over(position{} - delay(0), position{} - rate, -d_range.low);
    return most;
}

run delay_schedule::plan(int64_t most)
{
    if (!d_in->ended && d_in->end <= reads().ahead)
        return {};
    fix_lead_in();
    for (const kernel::trajectory& path : d_paths)
        most = std::min(most, path.straight_for());
    if (d_paths[0].is_drifting())
        most = outputs_of_drift(most);
    if (d_waiting)
        most = std::min(most, d_waits_until - d_item);
    if (!d_in->ended)
        return { d_in->ready(d_item, reads().ahead, most) };

    // A jump may pass the end of a burst, whose last tags still need an output.
    const int64_t left = d_in->end == d_counted.length
                             ? d_counted.end - d_item
                             : std::max<int64_t>(outputs_until_gone(), d_in->is_burst);
    return { std::min(most, left), left <= most };
}

run delay_schedule::advance(run planned, int64_t count)
{
    const kernel::trajectory before = d_paths[0];
    for (kernel::trajectory& path : d_paths)
        path.advance(count);
    d_item += count;
    if (before.is_drifting() && count > 0) {
        const double next = delay(0).to_double();
        if (!make_room_for(next) || next > longest_delay()) {
            const position last = before.delay() + before.rate() * (count - 1);
            d_paths[0].steer(last.to_double(), 0, 0);
            d_log->warn("stopped the rate at a delay of {}: no more samples are kept",
                        last.to_double());
        }
    }
    d_is_over = planned.last && count == planned.count;
    make_move_if_due();
    return { count, d_is_over };
}

} // namespace gr::fracdelay::streaming
