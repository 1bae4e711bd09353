// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/math/constants/constants.hpp>
#include <cmath>
#include <complex>
#include <cstdint>
#include <vector>

namespace gr::fracdelay
{

constexpr double pi = boost::math::double_constants::pi;

inline double to_db(double amplitude) { return 20 * std::log10(amplitude); }
inline double from_db(double db) { return std::pow(10, db / 20); }

//! exp(2 pi j cycles), accurate even when \p cycles is large.
inline std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * pi * (cycles - std::floor(cycles)));
}

//! The least power of two that is \p count or more.
inline int64_t power_of_two_from(int64_t count)
{
    int64_t power = 1;
    while (power < count)
        power *= 2;
    return power;
}

//! What a design leaves for the rounding in its filter's sums, relative to full scale.
//! That was measured to peak here for a resampler, and a little lower for a delay.
constexpr double float_rounding = 8e-7;

//! sin(pi x) / (pi x), exactly 0 at the other integers.
double sinc(double x);

//! The Kaiser window at x from -1 to 1, not scaled to a peak of 1.
double kaiser(double beta, double x);

//! The Hann window at x from -1 to 1.
inline double hann(double x) { return 0.5 + 0.5 * std::cos(pi * x); }

//! Multipliers that one FIR filter takes in hardware, where equal magnitudes share one
//! and a power of two is a shift.
int count_multiplies(std::vector<double> taps);

//! Rewrites p(x), lowest power first, as the coefficients of p(x + shift).
void shift_polynomial(double* coefficients, int order, double shift);

} // namespace gr::fracdelay
