// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/tone_sum.h"

#include "design/maths.h"
#include <boost/math/special_functions/erf.hpp>
#include <numeric>

namespace gr::fracdelay::kernel
{

tone_sum::tone_sum(bool is_gaussian, const std::function<double()>& uniform)
{
    for (int i = 0; i < tones; i++) {
        // One tone in each equal share of the spectrum's power keeps the autocorrelation
        // right. A random place in the share decorrelates the paths, links and seeds.
        const double share = (i + 0.25 + 0.5 * uniform()) / tones;
        // The factor 1.004 restores the spread that the Gaussian's tails lose.
        const double shift =
            is_gaussian ? 1.004 * boost::math::erf_inv(2 * share - 1) / std::sqrt(2.0)
                        : std::cos(pi * share);
        d_frequencies[i] = shift / knots_per_cycle;
        d_phases[i] = uniform();
        d_step_real[i] = turn(d_frequencies[i]).real();
        d_step_imag[i] = turn(d_frequencies[i]).imag();
    }
}

void tone_sum::seek(int64_t number)
{
    for (int i = 0; i < tones; i++) {
        const std::complex<double> phasor =
            turn(d_phases[i] + d_frequencies[i] * static_cast<double>(number)) /
            std::sqrt(tones);
        d_real[i] = phasor.real();
        d_imag[i] = phasor.imag();
    }
}

auto tone_sum::next() -> knot
{
    constexpr int abreast = 4; // partial sums, so that the compiler can vectorise
    double sums[4][abreast] = {};
    for (int first = 0; first < tones; first += abreast) {
        for (int k = 0; k < abreast; k++) {
            const int i = first + k;
            const double real = d_real[i];
            const double imag = d_imag[i];
            sums[0][k] += real;
            sums[1][k] += imag;
            sums[2][k] -= d_frequencies[i] * imag;
            sums[3][k] += d_frequencies[i] * real;
            d_real[i] = real * d_step_real[i] - imag * d_step_imag[i];
            d_imag[i] = real * d_step_imag[i] + imag * d_step_real[i];
        }
    }
    const auto total = [&](int which) {
        return std::accumulate(sums[which], sums[which] + abreast, 0.0);
    };
    return { { total(0), total(1) }, 2 * pi * std::complex(total(2), total(3)) };
}

} // namespace gr::fracdelay::kernel
