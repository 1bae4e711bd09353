// SPDX-License-Identifier: GPL-3.0-or-later
#include "clocks/watched_sink.h"

#include <utility>

namespace gr::fracdelay::clocks
{
namespace
{

//! A sink that leaves an offer for so long is waiting for room, and not for a core.
constexpr double shortest_wait = 2.5e-3;

//! A file that is only slow to wake leaves less than this waiting.
constexpr double least_backlog = 0.1;

//! A sink that opens late finds a long offer, and may have played any part of it. Few
//! buffers are shorter than this.
constexpr double longest_first_take = 0.06;

//! The spans over which a pace shows a clock, and shows a wrong rate. Chance should give
//! a busy file neither, though it often keeps a pace for three epochs.
constexpr double clock_span = 0.7;
constexpr double wrong_rate_span = 1.35;

//! A shorter period is lost in the polls' own lateness, and none is longer than JACK's
//! 8192 samples.
constexpr double shortest_period = 4e-3;
constexpr double longest_period = 0.2;

//! Offers end whole periods after the one that was taken soonest, give or take a step.
//! That one's lead decays, in seconds a second, so that an error in the period is
//! followed.
//! These gave the least error of the rate in simulated PortAudio sinks.
constexpr double edge_step = 2e-3;
constexpr double best_decay = 0.01;
constexpr double best_holds = 0.4;

//! A device makes room only once a period, so each interval is a multiple of that.
double period_of(std::array<double, 32> intervals, double known)
{
    std::sort(intervals.begin(), intervals.end());
    double period = intervals[3]; // a late poll shortens the next interval
    if (known > 0 && period > 0.7 * known)
        period = known;
    for (int round = 0; round < 3; round++) {
        double sum = 0;
        double periods = 0;
        for (const double each : intervals) {
            const double whole = std::round(each / period);
            if (std::abs(each / period - whole) < 0.25) { // or else a poll was late
                sum += each;
                periods += whole;
            }
        }
        period = periods > 0 ? sum / periods : period;
    }
    return period >= shortest_period ? period : 0;
}

} // namespace

void watched_sink::poll(double time, progress taken, double made, double in_hand)
{
    if (std::exchange(d_is_new, false)) { // the output may have begun long before
        d_time = time;
        d_taken = taken.at_least;
    }
    const double elapsed = time - std::exchange(d_time, time);
    const double more = std::max(taken.at_least - d_taken, 0.0);
    d_taken += more;
    // It plays the start of an offer before it has taken the end.
    const double waited = time - d_offered_at.value_or(time);
    if (d_first_take)
        d_fill = std::max(d_fill - elapsed, d_taken - more - made) + more;
    else
        d_fill = waited < more ? more - waited : std::min(more, longest_first_take);
    if (!d_has_clock)
        d_buffer = std::max(d_buffer, d_fill);

    if (more > 0) {
        const bool has_waited =
            d_offered_at && time - elapsed > *d_offered_at + shortest_wait;
        if (has_waited && d_clock.has_phase())
            note_wait_ended(time);
        else if (d_taken > d_clock.count_at(time) + 2 * shortest_wait)
            d_is_full = false;
        if (d_best_time == -HUGE_VAL ||
            d_taken - d_best_count > (time - d_best_time) * (1 - best_decay)) {
            d_best_time = time;
            d_best_count = d_taken;
        }
        d_offered_at.reset();
        d_first_take = d_first_take.value_or(time);
    }
    const double unread = made - taken.at_most - d_info.period;
    if (unread > -1e-9 && made > taken.at_most && !d_offered_at)
        d_offered_at = time;

    d_clock.poll(time, taken.at_least);
    d_top_offered = std::max(d_top_offered, d_clock.height_of(time, made));
    d_backlog += std::max(unread, 0.0) * std::min(elapsed, observed_clock::epoch);
    d_least_waiting = std::min(d_least_waiting, in_hand + unread);
}

void watched_sink::note_wait_ended(double time)
{
    d_is_full = true;
    const double interval = time - std::exchange(d_wait_ended, time);
    if (d_info.period >= shortest_told || interval > longest_period)
        return;
    d_intervals[d_nintervals++ % d_intervals.size()] = interval;
    if (d_nintervals % d_intervals.size() != 0)
        return;
    const double found = period_of(d_intervals, d_found_period);
    if (std::exchange(d_found_period, found) == 0 && found > 0)
        d_clock.forget_rate(); // the polls so far were late by up to a period
}

void watched_sink::end_epoch(bool is_probed)
{
    d_last_backlog = std::exchange(d_backlog, 0);
    d_was_behind = std::exchange(d_least_waiting, HUGE_VAL) > least_backlog;
    // A starved sink takes all that it is offered.
    const double unread = std::exchange(d_top_offered, -HUGE_VAL) -
                          d_clock.top_height().value_or(-HUGE_VAL);
    const bool is_exact =
        unread > period() + 2e-3 ||
        (d_found_period > 0 && d_time < d_wait_ended + observed_clock::epoch);
    // A file that is slow to wake follows the source's pace, which is nominal too.
    if (!d_has_clock && !d_info.is_audio && !(is_probed && is_exact && d_was_behind)) {
        d_clock.forget_rate();
        return forget_phase();
    }
    d_clock.end_epoch(is_exact);
    if (d_has_clock)
        return;
    const double slack = d_info.is_audio ? d_found_period : 0;
    if (d_is_full && observed_clock::is_nominal(d_clock.pace(clock_span, slack))) {
        d_has_clock = true;
        d_clock.keep_last(clock_span);
    }
    if (const auto pace = d_clock.pace(wrong_rate_span);
        pace && is_probed && d_was_behind)
        d_pace = pace;
}

void watched_sink::forget_phase()
{
    d_clock.forget_phase();
    d_is_full = false;
    d_best_time = -HUGE_VAL;
}

double watched_sink::whole_periods_of(double count, double made) const
{
    if (d_found_period == 0 || d_time > d_best_time + best_holds)
        return count;
    // An offer that ends short of the room understates the clock, and one that ends past
    // it waits for another period. So feel for the edge, in steps of the golden ratio.
    const double aim = std::fmod(0.618034 * static_cast<double>(d_nintervals), 1);
    const double end = d_best_count + (aim - 0.2) * edge_step;
    const double whole =
        end + std::floor((count - end) / d_found_period) * d_found_period;
    return whole > made + d_found_period / 2 ? whole : std::min(made, count);
}

} // namespace gr::fracdelay::clocks
