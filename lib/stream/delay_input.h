// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/delay_schedule.h"
#include <array>
#include <cstdint>

namespace gr::fracdelay::streaming
{

/*!
 * \brief Adds a control input to a commanded delay, item by item.
 *
 * There is one value for each input item. A burst's lead-in repeats the first, and its
 * tail the last. While a sum's past has not been kept, the delay stays as it was.
 */
class delay_input
{
public:
    explicit delay_input(warner& log) : d_log(log) {}

    void begin()
    {
        d_last_added = 0;
        d_last_delay.reset();
    }

    //! The control value for the last output. It also replaces one that is impossible.
    double last_added() const { return d_last_added; }

    //! Widens the schedule's range for its next output.
    void make_room(delay_schedule& schedule, const extent& in) const;

    //! The times of the schedule's next outputs. May lower \p count.
    times apply(const delay_schedule& schedule, extent& in, int64_t& count);

private:
    std::optional<double> held_value(int64_t item, extent& in, int64_t& count) const;
    double usable(double added, double commanded, const delay_range& range) const;

    static constexpr int64_t piece = 1024; // fits in the L1 cache

    warner& d_log;
    std::array<double, piece> d_delays{};
    double d_last_added = 0;
    std::optional<double> d_last_delay;
};

} // namespace gr::fracdelay::streaming
