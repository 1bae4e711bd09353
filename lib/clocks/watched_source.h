// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/observed_clock.h"

namespace gr::fracdelay::clocks
{

/*!
 * \brief What the polls tell of a bridge's source. Amounts are seconds.
 *
 * A file runs ahead until it is held up. A radio keeps the nominal pace for good. A voice
 * decoder keeps that pace during calls, and sends nothing between them.
 */
class watched_source
{
public:
    //! \param share_full of the room for input, 0 to 1 or a little more
    void poll(double time, double arrived, double share_full);
    void end_epoch(double time);
    void forget_phase() { d_clock.forget_phase(); }

    //! Has no phase while the source pauses.
    const observed_clock& clock() const { return d_clock; }

    //! The length of a chunk, with its usual lateness.
    double swing() const { return d_swing; }

    bool is_held_up() const { return d_is_held_up; }
    bool is_steady() const { return d_is_steady; } //!< at the nominal pace, now
    bool has_clock() const { return d_has_clock; } //!< it has been steady

    //! Whether the last chunk, or backlog, is all in.
    bool has_settled(double time) const;

    //! Whether it is where a source would be that has run for long and never paused. No
    //! pause will then come in which late signal could be played.
    bool is_unbroken(double time) const;

private:
    observed_clock d_clock;
    double d_swing = 0;
    double d_share_full = 0;
    bool d_is_held_up = false;
    bool d_is_steady = false;
    bool d_has_clock = false;
    double d_arrived = 0;
    double d_before_resuming = 0;
    double d_resumed = 0;   // when it last began to deliver
    double d_last_leap = 0; // when it last ran ahead of its line

    // A point on the line of its last long run.
    double d_unbroken_time = 0;
    double d_unbroken_count = -HUGE_VAL;
};

} // namespace gr::fracdelay::clocks
