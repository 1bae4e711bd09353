// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace gr::fracdelay::clocks
{

/*!
 * \brief A device's clock, estimated from polls of its count of samples.
 *
 * A count can be seen late but never early, so the clock is the line that lies on top of
 * all polls. Times are seconds of the host, and counts are seconds of signal at the
 * nominal rate. A poll's height is its count less rate() times its time. Only the highest
 * poll of each epoch is kept.
 */
class observed_clock
{
public:
    //! Seconds. Long enough that, for most devices, some poll in it is hardly late.
    static constexpr double epoch = 0.125;

    observed_clock();

    void poll(double time, double count);

    //! \param is_exact false if the device may have been waiting for us, and so could
    //! have been further on than it was seen to be
    void end_epoch(bool is_exact = true);

    //! For after a pause, which moves the line but does not tilt it.
    void forget_phase();

    //! Forgets the epochs so far, and takes the rate as nominal from the line's last
    //! point.
    void forget_rate();

    //! Forgets all but the polls that pace(\p seconds) goes by.
    void keep_last(double seconds);

    //! The height of this epoch's highest poll, if there is one.
    std::optional<double> top_height() const;
    double height_of(double time, double count) const { return count - d_rate * time; }

    //! Whether the count has grown since the last pause. Until then, the line is at -inf.
    bool has_phase() const { return origin() > -HUGE_VAL; }

    double rate() const { return d_rate; } //!< 1 if nominal
    double count_at(double time) const { return origin() + d_rate * time; }
    double time_of(double count) const { return (count - origin()) / d_rate; }

    //! A rough rate, however far from nominal, if the last \p seconds have a steady one.
    //! \param slack seconds by which a poll may be later than usual
    std::optional<double> pace(double seconds, double slack = 0) const;

    //! A pace this near to nominal is taken for a crystal's. No finer limit could be
    //! measured in half a second, when a poll may be 5 ms late.
    static constexpr double pace_tolerance = 0.02;
    static bool is_nominal(std::optional<double> pace)
    {
        return pace && std::abs(*pace - 1) <= pace_tolerance;
    }

    //! How far the count falls behind and then catches up, apart from one or two stalls.
    //! \param with_tail allows for rarer swings than have been seen
    double swing(bool with_tail) const;

private:
    struct sighting {
        double time;
        double count;
        int stretch;  //!< numbers the intervals between pauses
        double swing; //!< the most that the height rose in its epoch
    };

    double height_of(const sighting& it) const { return height_of(it.time, it.count); }
    double origin() const { return std::max(d_origin, top_height().value_or(d_origin)); }
    std::vector<sighting>::const_iterator first_within(double seconds) const;
    void fit_rate();

    std::vector<sighting> d_tops; // one for each epoch that had any, the oldest first
    std::optional<sighting> d_top;
    std::optional<double> d_count;
    double d_lowest = 0; // the least height in this epoch
    int d_stretch = 0;
    double d_rate = 1;
    double d_origin = -HUGE_VAL; // by the epochs that have ended
};

} // namespace gr::fracdelay::clocks
