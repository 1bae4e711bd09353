// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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

    //! The height of this epoch's highest poll, if there is one.
    std::optional<double> top_height() const;
    double height_of(double time, double count) const { return count - d_rate * time; }

    //! Whether the last two epochs since a pause agree to \p tolerance.
    bool has_phase(double tolerance) const;

    double rate() const { return d_rate; } //!< 1 if nominal
    double count_at(double time) const { return d_origin + d_rate * time; }
    double time_of(double count) const { return (count - d_origin) / d_rate; }

    //! A rough rate, however far from nominal, if the last \p seconds have a steady one.
    std::optional<double> pace(double seconds) const;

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
    void fit_rate();

    std::vector<sighting> d_tops; // one for each epoch that had any, the oldest first
    std::optional<sighting> d_top;
    std::optional<double> d_count;
    double d_lowest = 0; // the least height in this epoch
    int d_stretch = 0;
    double d_rate = 1;
    double d_origin = -HUGE_VAL; // until it has been seen
};

} // namespace gr::fracdelay::clocks
