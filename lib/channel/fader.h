// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <gnuradio/fracdelay/multipath.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief One path's gain as a function of time, counted in cycles of the Doppler.
 *
 * The gain is a sum of equal sinusoids, whose frequencies follow the Doppler spectrum.
 * The sum is worked out in doubles at a few knots in each cycle, with a cubic between one
 * knot and the next.
 */
class fader
{
public:
    //! One for each of the profile's paths, with a total power of 1.
    static std::vector<fader> for_paths(const multipath& profile, uint64_t seed);

    //! Sets the Rician K factor: the path's steady power over its fading power.
    void set_k_factor(double k);

    //! Fastest if times rise.
    std::complex<double> at(double time);

private:
    static constexpr int tones = 128;
    static constexpr int knots_per_cycle = 12;

    struct knot {
        std::complex<double> value;
        std::complex<double> slope; //!< per knot
    };

    void move_to(int64_t number);
    void set_phasors(int64_t number);
    knot sum_and_step();

    double d_power = 0;
    double d_steady_phase = 0; // cycles
    double d_amplitude = 0;    // of each tone
    std::complex<double> d_steady;
    std::array<double, tones> d_phases{};      // cycles
    std::array<double, tones> d_frequencies{}; // cycles per knot
    std::array<double, tones> d_step_real{}, d_step_imag{};
    std::array<double, tones> d_real{}, d_imag{}; // at knot d_number + 2
    int64_t d_number = INT64_MIN;
    knot d_next{};
    std::array<std::complex<double>, 4> d_cubic{}; // from knot d_number to the next
};

//! The time of each item for a fader, under a Doppler that may change.
class fading_clock
{
public:
    //! \param pace cycles per item
    explicit fading_clock(double pace) : d_legs{ { 0, 0, pace } } {}

    double pace() const { return d_legs.back().pace; }
    double time_of(int64_t item) const;

    //! From \p item on, which is no earlier than the last change.
    void set_pace(int64_t item, double pace);

private:
    struct leg {
        int64_t item;
        double time;
        double pace;
    };

    std::vector<leg> d_legs; // one for each change; at least the last 32768 are kept
};

} // namespace gr::fracdelay::kernel
