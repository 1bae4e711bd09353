// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/processor.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

//! Where delays can go, in samples.
struct delay_range {
    /*!
     * \brief The range for delays from \p least to \p most, with the limits that the user
     * stated. A causal filter has no negative delay.
     * \throws std::invalid_argument
     */
    static delay_range around(double least, double most, std::optional<double> min_delay,
                              std::optional<double> max_delay, bool causal = false);

    //! This range, with any limit that the user did not state moved to include \p delay.
    delay_range widened_for(double delay) const;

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

/*!
 * \brief When each output of a delay reads its input, on one path or many.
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
    reach reads() const;

    //! The input item that the next output stands for; negative in a lead-in.
    int64_t item() const { return d_item; }

    //! The times that a path reads from the next output on, for as long as plan() says.
    times times_of(size_t path) const
    {
        return d_paths[path].times_from(d_item - added_latency());
    }

    //! Keeps enough history from now on for a \p delay that is still to come. Returns the
    //! value that admit() will give it.
    double foresee(double delay);

    void set_range(delay_range range);

    //! Widens the range for \p delay, or else clamps it. Nothing if it is NaN.
    std::optional<double> admit(double delay);

    //! See kernel::trajectory::steer(). \param target as admitted
    void steer(size_t path, std::optional<double> target, int64_t ramp, double rate)
    {
        d_paths[path].steer(target, ramp, rate);
    }

    //! A command's ramp as a whole number of outputs, clamped to what is allowed.
    int64_t ramp_of(std::optional<double> ramp) const;

    //! Prepares for a new stream or burst. The delays go on as they were.
    void begin();

    //! The number of outputs before the one for item 0, fixed at the first call.
    int64_t lead_in(const extent& in);
    int64_t lead_in() const { return d_lead_in.value_or(0); }

    //! The next outputs, up to \p most, over which every path's delay is linear.
    run plan(const extent& in, int64_t most);

    //! Moves on by the first \p count outputs of a plan, and returns their run.
    run advance(const extent& in, run planned, int64_t count);

    /*!
     * \brief Counts the outputs left of a burst of \p length items, by running a copy of
     * the schedule through the \p pending commands. plan() then keeps to that count.
     * \param obey applies a command to a schedule
     */
    template <class Command, class Obey>
    int64_t count_outputs(const extent& in, int64_t length,
                          const command_queue<Command>& pending, Obey obey)
    {
        lead_in(in);
        extent whole = in;
        whole.end = length;
        whole.ended = true;
        d_counted = {};
        delay_schedule copy = *this;
        const auto make = [&](int64_t most) {
            const run planned = copy.plan(whole, most);
            copy.move_on(planned.count);
            return planned;
        };
        const int64_t count = pending.rehearse(
            pending.now(), make, [&](const Command& request) { obey(copy, request); });
        d_counted = { length, copy.d_item };
        return count;
    }

private:
    int64_t outputs_until_gone(const extent& in) const;
    void move_on(int64_t count);
    void warn_of_lost_past(const extent& in, int64_t count) const;

    struct packet {
        int64_t length = -1;
        int64_t end = 0; //!< item() once the packet's last output is made
    };

    warner* d_log;
    std::vector<kernel::trajectory> d_paths;
    delay_range d_range;
    double d_furthest; // the longest delay for which history is kept
    filter_span d_filter;
    int64_t d_item = 0;
    std::optional<int64_t> d_lead_in;
    packet d_counted;
};

} // namespace gr::fracdelay::streaming
