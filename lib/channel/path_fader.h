// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/antennas.h"
#include "channel/tone_sum.h"
#include <cstdint>
#include <gnuradio/fracdelay/multipath.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief One path's gain on every link, as a function of time in cycles of the Doppler.
 *
 * At each knot, the links' own fading is mixed to their correlation, and the line of
 * sight is added, which they share. A cubic joins one knot to the next.
 */
class path_fader
{
public:
    //! One for each of the profile's paths, with a total power of 1 on each link.
    static std::vector<path_fader> for_paths(const multipath& profile,
                                             const antennas& ends, uint64_t seed);

    //! Sets the Rician K factor: the line of sight's power over the path's fading power.
    void set_k_factor(double k);

    //! Writes each link's gain, \p stride apart. Fastest if times rise.
    template <class Real>
    void at(double time, std::complex<Real>* gains, size_t stride = 1)
    {
        const double knots = time * tone_sum::knots_per_cycle;
        const auto number = static_cast<int64_t>(knots) - (knots < 0);
        if (number != d_number)
            move_to(number);
        const double t = knots - static_cast<double>(number);
        for (const cubic& c : d_cubics) {
            *gains = c[0] + t * (c[1] + t * (c[2] + t * c[3]));
            gains += stride;
        }
    }

private:
    using cubic = std::array<std::complex<double>, 4>;

    path_fader(const antennas& ends, double power, double los_doppler);
    void move_to(int64_t number);
    void step();

    antennas d_ends;
    double d_power;
    double d_los_frequency; // cycles per knot
    double d_los_phase = 0; // cycles
    double d_k_factor = -1;
    double d_los_amplitude = 0;
    double d_fading_amplitude = 0;
    std::vector<tone_sum> d_sums; // for each link, as are the rest
    int64_t d_number = INT64_MIN;
    std::vector<cubic> d_cubics; // from knot d_number to the next
    std::vector<tone_sum::knot> d_next;
    std::vector<std::complex<double>> d_values;
    std::vector<std::complex<double>> d_slopes;
};

//! The time and the K factor of each item for a fader, under settings that may change.
class fading_clock
{
public:
    //! \param pace cycles per item
    fading_clock(double pace, double k_factor) : d_legs{ { 0, 0, pace, k_factor } } {}

    double pace() const { return d_legs.back().pace; }
    double k_factor() const { return d_legs.back().k_factor; }
    double time_of(int64_t item) const;
    double k_factor_of(int64_t item) const { return leg_of(item).k_factor; }

    //! From \p item on, which is no earlier than the last change.
    void change(int64_t item, double pace, double k_factor);

private:
    struct leg {
        int64_t item;
        double time;
        double pace;
        double k_factor;
    };

    const leg& leg_of(int64_t item) const;

    std::vector<leg> d_legs; // one for each change; at least the last 32768 are kept
};

} // namespace gr::fracdelay::kernel
