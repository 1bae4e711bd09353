// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <functional>

namespace gr::fracdelay::kernel
{

//! Rayleigh fading of unit power: a sum of equal sinusoids, whose frequencies follow the
//! Doppler spectrum. It is worked out in doubles at a few knots in each cycle.
class tone_sum
{
public:
    static constexpr int knots_per_cycle = 12;

    struct knot {
        std::complex<double> value;
        std::complex<double> slope; //!< per knot
    };

    //! \param uniform draws from 0 to 1
    tone_sum(bool is_gaussian, const std::function<double()>& uniform);

    //! Makes knot \p number the next.
    void seek(int64_t number);

    knot next();

private:
    static constexpr int tones = 128;

    std::array<double, tones> d_phases{};      // cycles
    std::array<double, tones> d_frequencies{}; // cycles per knot
    std::array<double, tones> d_step_real{}, d_step_imag{};
    std::array<double, tones> d_real{}, d_imag{}; // at the next knot
};

} // namespace gr::fracdelay::kernel
