// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/filter_bank.h"

#include "design/maths.h"

namespace gr::fracdelay::kernel
{

filter_bank::filter_bank(const interpolator& design)
    : ntaps(design.ntaps()),
      padded_taps((ntaps + block_taps - 1) / block_taps * block_taps),
      branches(design.order() + 1),
      latency(design.latency()),
      symmetric(ntaps % 2 == 0),
      exact(true),
      by_tap(static_cast<size_t>(ntaps) * branches + 3),
      by_block(static_cast<size_t>(padded_taps) * branches)
{
    std::vector<double> centred(by_tap.size());
    for (int tap = 0; tap < ntaps; tap++) {
        const int row = ntaps - 1 - tap;
        double* polynomial = &centred[static_cast<size_t>(tap) * branches];
        for (int power = 0; power < branches; power++)
            polynomial[power] = design.coefficient(row, power);
        exact = exact && polynomial[0] == (row == latency ? 1 : 0);
        shift_polynomial(polynomial, design.order(), 0.5);
    }

    for (int tap = 0; tap < ntaps; tap++) {
        const int slot = padded_taps - ntaps + tap;
        double weight = 1; // (-1/2)^power: the sign of the mirror image, and its effect
        for (int power = 0; power < branches; power++, weight /= -2) {
            const double value = centred[tap * branches + power];
            const double mirrored = centred[(ntaps - 1 - tap) * branches + power];
            symmetric = symmetric &&
                        std::abs(value * std::abs(weight) - mirrored * weight) < 1e-9;
            by_tap[tap * branches + power] = static_cast<float>(value);
            by_block[(slot / block_taps * branches + power) * block_taps +
                     slot % block_taps] = static_cast<float>(value);
        }
    }

    double cubic_term = 0; // bounds the norm of the taps' third derivatives / 6
    for (int power = 3; power < branches; power++) {
        double energy = 0;
        for (int tap = 0; tap < ntaps; tap++)
            energy += std::pow(centred[tap * branches + power], 2);
        cubic_term += std::ldexp(
            power * (power - 1) * (power - 2) * std::sqrt(energy) / 6, 3 - power);
    }
    // The best parabola misses x^3 by span^3 / 32. The bound is a few times too high.
    if (cubic_term > 0)
        parabolic_span = std::min(1.0, std::cbrt(32 * 0x1p-21 / cubic_term));
}

} // namespace gr::fracdelay::kernel
