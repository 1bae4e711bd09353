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
      by_block(static_cast<size_t>(padded_taps) * branches),
      older_half(by_block.size())
{
    std::vector<double> centred(static_cast<size_t>(ntaps) * branches);
    for (int tap = 0; tap < ntaps; tap++) {
        const int row = ntaps - 1 - tap;
        double* polynomial = &centred[static_cast<size_t>(tap) * branches];
        for (int power = 0; power < branches; power++)
            polynomial[power] = design.coefficient(row, power);
        exact = exact && polynomial[0] == (row == latency ? 1 : 0);
        shift_polynomial(polynomial, design.order(), 0.5);
    }

    for (int tap = 0; tap < ntaps; tap++) {
        double weight = 1; // (-1/2)^power: the sign of the mirror image, and its effect
        for (int power = 0; power < branches; power++, weight /= -2) {
            const double value = centred[tap * branches + power];
            const double mirrored = centred[(ntaps - 1 - tap) * branches + power];
            symmetric = symmetric &&
                        std::abs(value * std::abs(weight) - mirrored * weight) < 1e-9;
            by_block[in_blocks(padded_taps - ntaps + tap, power)] =
                static_cast<float>(value);
            if (tap < ntaps / 2)
                older_half[in_blocks(tap, power)] = static_cast<float>(value);
        }
    }

    pinned = exact && symmetric && branches > 2 && latency == ntaps / 2 - 1;
    filters = pinned ? branches - 2 : branches;
    for (auto tap = centred.begin(); tap != centred.end(); tap += branches) {
        // Division by f (f - 1), whose remainder is the line, in the two lowest powers.
        std::vector<double> divided(tap, tap + branches);
        for (int power = branches - 3; pinned && power >= 0; power--)
            divided[power] += divided[power + 2] / 4;
        by_tap.insert(by_tap.end(), divided.end() - filters, divided.end());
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
