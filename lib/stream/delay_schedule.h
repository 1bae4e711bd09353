// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/processor.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

//! The delays, in samples, that the delay lines are ready for. An end that the user
//! stated is a limit. The others move out as they are reached.
struct delay_range {
    /*!
     * \brief The range for delays from \p least to \p most, with the limits that the user
     * stated. A causal filter has no negative delay.
     * \throws std::invalid_argument
     */
    static delay_range around(double least, double most, std::optional<double> min_delay,
                              std::optional<double> max_delay, bool causal = false);

    //! This range, with its unstated ends moved to include \p delay if that is possible.
    delay_range widened_for(double delay) const;

    //! \p delay, or the stated limit that it is past.
    double clamped(double delay) const;

    bool holds(double delay) const { return delay >= low && delay <= high; }

    double low;
    double high;
    bool low_is_stated = true;
    bool high_is_stated = true;
};

//! The samples that a filter reads: for time t, ntaps of them up to ceil(t) + latency.
struct filter_span {
    int ntaps;
    int latency;
    bool causal = false; //!< the latency adds to every delay
};

//! See kernel::trajectory::steer().
struct delay_move {
    std::vector<double> delays; //!< one for each path, or none to go on from where it is
    double ramp = 0;
    double rate = 0; //!< only for a lone path
};

/*!
 * \brief When each output of a delay reads its input, on one path or many.
 *
 * No output reads a sample that was not kept: a move waits until its past is there.
 *
 * With tails, a burst's outputs begin as soon as its first sample is in any path's
 * filter, and end when its last has left them all.
 */
class delay_schedule
{
public:
    delay_schedule(warner& log, const std::vector<double>& delays, delay_range range,
                   filter_span filter);

    size_t npaths() const { return d_paths.size(); }
    const delay_range& range() const { return d_range; }
    position delay(size_t path) const { return d_paths[path].delay(); }
    int added_latency() const { return d_filter.causal ? d_filter.latency : 0; }
    reach reads() const { return reach_of(d_range); }

    //! The input item that the next output stands for; negative in a lead-in.
    int64_t item() const { return d_item; }

    //! The times that a path reads from the next output on, for as long as plan() says.
    times times_of(size_t path) const
    {
        return d_paths[path].times_from(d_item - added_latency());
    }

    //! The longest delay for the output \p ahead of the next: its past has been kept, and
    //! it does not cut a tail that a length tag has counted.
    double longest_delay(int64_t ahead = 0) const;

    //! Widens the range for \p delay. Returns false, with a warning, if memory lacks.
    bool make_room_for(double delay) { return widen(d_range.widened_for(delay)); }

    //! Keeps the past from now on for a \p delay that is still to come.
    void foresee(double delay) { make_room_for(std::max(delay, d_range.high)); }

    //! Whether \p request can be made. If not, a warning says why.
    bool admits(const delay_move& request) const;

    //! Replaces any move that is under way or waiting. Returns false if it is refused.
    bool steer(delay_move request);

    //! Whether the last move still waits for its past.
    bool is_waiting() const { return d_waiting.has_value(); }

    //! Prepares for a new stream or burst. The delays go on as they were.
    //! \param in stays valid, and up to date
    void begin(const extent& in);

    //! The number of outputs before the one for item 0, fixed at the first call.
    int64_t fix_lead_in();
    int64_t lead_in() const { return d_lead_in.value_or(0); }

    //! The next outputs, up to \p most, over which every path's delay is linear.
    run plan(int64_t most);

    //! Moves on by the first \p count outputs of a plan, and returns their run.
    run advance(run planned, int64_t count);

    /*!
     * \brief Counts the outputs left of a burst of \p length items, by running a copy of
     * the schedule through the \p pending commands. plan() then keeps to that count.
     * \param obey applies a command to a schedule
     */
    template <class Command, class Obey>
    int64_t count_outputs(int64_t length, command_queue<Command>& pending, Obey obey)
    {
        if (!d_in->tails)
            return length;
        fix_lead_in();
        extent whole = *d_in;
        whole.end = length;
        whole.ended = true;
        delay_schedule copy = *this;
        copy.d_in = &whole;
        const auto make = [&](int64_t most) {
            const run planned = copy.plan(most);
            return copy.advance(planned, planned.count);
        };
        const int64_t count = pending.rehearse(
            pending.now(), make, [&](const Command& request) { obey(copy, request); });
        d_counted = { length, copy.d_item, copy.d_range.high };
        pending.hold_until(pending.now() + count); // or one might cut the tail
        return count;
    }

private:
    reach reach_of(const delay_range& range) const;
    bool widen(const delay_range& wider);
    void make_move_if_due();
    int64_t outputs_of_drift(int64_t most) const;
    int64_t outputs_until_gone() const;

    struct packet {
        int64_t length = -1;
        int64_t end = 0;              //!< item() once the packet's last output is made
        double tail_delay = HUGE_VAL; //!< the longest delay that its tail allows for
    };

    warner* d_log;
    const extent* d_in = nullptr;
    std::vector<kernel::trajectory> d_paths;
    delay_range d_range;
    filter_span d_filter;
    int64_t d_item = 0;
    bool d_is_over = false;  // the stream's last output has been made
    int64_t d_kept_from = 0; // earlier samples were gone when the range last widened
    std::optional<delay_move> d_waiting;
    int64_t d_waits_until = 0;
    std::optional<int64_t> d_lead_in;
    packet d_counted;
};

} // namespace gr::fracdelay::streaming
