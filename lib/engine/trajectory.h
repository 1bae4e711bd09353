// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/times.h>
#include <optional>

namespace gr::fracdelay::kernel
{

//! More items than any stream has.
constexpr int64_t forever = int64_t{ 1 } << 62;

//! A delay that holds or moves in straight lines, inside a range.
class trajectory
{
public:
    trajectory(double delay, double min_delay, double max_delay);

    /*!
     * \brief Replaces any move under way, starting from the present delay.
     * \param target inside the range; reached after \p ramp items
     * \param rate the change per item from then on, until the end of the range
     */
    void steer(std::optional<double> target, int64_t ramp, double rate);

    position delay() const { return d_delay; }
    position rate() const { return d_rate; }

    //! Whether it moves at a commanded rate, and not along a ramp.
    bool is_drifting() const { return d_is_drifting; }

    //! The input times of the next straight_for() outputs, the first numbered \p item.
    times times_from(int64_t item) const
    {
        return { position{ item } - d_delay, position{ 1 } - d_rate };
    }
    int64_t straight_for() const { return d_remaining; }

    //! \param count at most straight_for()
    void advance(int64_t count);

private:
    void drift();

    double d_min_delay;
    double d_max_delay;
    position d_delay;
    position d_rate;
    position d_target; // where the present ramp ends
    int64_t d_remaining = forever;
    double d_next_rate = 0;
    bool d_is_drifting = false;
};

} // namespace gr::fracdelay::kernel
