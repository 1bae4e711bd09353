// SPDX-License-Identifier: GPL-3.0-or-later
#include "clocks/watched_source.h"

#include <utility>

namespace gr::fracdelay::clocks
{
namespace
{

//! A source that is this much later than its chunks explain has paused. It is over an
//! epoch, so that the first chunk has been measured by then.
constexpr double shortest_pause = 0.2;

//! A run that is shorter than this may be a call. It is as long as still lets a radio
//! lock within 5 s of a rough start.
constexpr double longest_call = 4.3;

//! The spans over which a pace may show: a short one, and one for a jittery network.
constexpr double pace_spans[] = { 0.8, 2.5 };

//! Two lines that are no further apart are the same; a poll may be so late.
constexpr double same_line = 0.03;

//! The pieces of a backlog are no further apart than this, and each gains more than half
//! as much on the clock.
constexpr double piece_gap = 5e-3;

} // namespace

void watched_source::poll(double time, double arrived, double share_full)
{
    // A file that is held up would show the sink's pace, also while it lags a little.
    d_share_full = share_full;
    const double released_at = d_has_clock ? 0.9 : 0.5;
    d_is_held_up = share_full >= (d_is_held_up ? released_at : 1);
    if (d_is_held_up)
        return;
    if (d_clock.count_at(time) - arrived > d_swing + shortest_pause)
        d_clock.forget_phase();
    if (!d_clock.has_phase()) {
        d_resumed = time;
        d_before_resuming = d_arrived;
    }
    d_arrived = arrived;
    if (arrived > d_clock.count_at(time) + piece_gap / 2)
        d_last_leap = time;
    d_clock.poll(time, arrived);
}

void watched_source::end_epoch(double time)
{
    d_clock.end_epoch();
    d_is_steady = false;
    for (const double span : pace_spans) {
        if (d_is_held_up || !d_clock.has_phase() ||
            !observed_clock::is_nominal(d_clock.pace(span)))
            continue;
        d_is_steady = true;
        if (!std::exchange(d_has_clock, true))
            d_clock.keep_last(span); // the start says nothing of its chunks or its rate
    }
    d_swing = d_clock.swing(false);
    const bool must_decide = d_share_full > 0.75;
    if (d_is_steady && (time > d_resumed + longest_call || must_decide)) {
        d_unbroken_time = time;
        d_unbroken_count = d_clock.count_at(time);
    }
}

bool watched_source::has_settled(double time) const
{
    // A backlog ends anywhere within a chunk, so only the next chunk is on time.
    const bool had_backlog = d_has_clock && d_arrived > d_before_resuming + 1.5 * d_swing;
    const double earliest = std::max(d_last_leap, d_resumed + had_backlog * d_swing);
    return d_is_held_up || (d_clock.has_phase() && time > earliest + piece_gap);
}

bool watched_source::is_unbroken(double time) const
{
    const double due = d_unbroken_count + (time - d_unbroken_time) * d_clock.rate();
    const double behind = due - d_clock.count_at(time);
    return d_clock.has_phase() && behind > -same_line &&
           (behind < same_line || d_is_held_up);
}

} // namespace gr::fracdelay::clocks
