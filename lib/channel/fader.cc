// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fader.h"

#include "design/maths.h"
#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <numeric>
#include <random>
#include <utility>

namespace gr::fracdelay::kernel
{

std::vector<fader> fader::for_paths(const multipath& profile, uint64_t seed)
{
    // mt19937_64 is the same in every standard library, but the distributions are not.
    std::mt19937_64 engine(seed);
    const auto uniform = [&] { return static_cast<double>(engine() >> 11) * 0x1p-53; };
    double total = 0;
    for (const double power_db : profile.powers_db)
        total += from_db(2 * power_db);

    std::vector<fader> faders(profile.delays.size());
    for (size_t path = 0; path < faders.size(); path++) {
        fader& it = faders[path];
        it.d_power = from_db(2 * profile.powers_db[path]) / total;
        it.d_steady_phase = uniform();
        it.set_k_factor(path == 0 ? profile.k_factor : 0);
        for (int i = 0; i < tones; i++) {
            // One tone in each equal share of the spectrum's power keeps the
            // autocorrelation right. A random place in the share decorrelates the paths
            // and the seeds.
            const double share = (i + 0.25 + 0.5 * uniform()) / tones;
            // The factor 1.004 restores the spread that the Gaussian's tails lose.
            const double shift =
                profile.spectrum == "jakes"
                    ? std::cos(pi * share)
                    : 1.004 * boost::math::erf_inv(2 * share - 1) / std::sqrt(2.0);
            it.d_frequencies[i] = shift / knots_per_cycle;
            it.d_phases[i] = uniform();
            it.d_step_real[i] = turn(it.d_frequencies[i]).real();
            it.d_step_imag[i] = turn(it.d_frequencies[i]).imag();
        }
    }
    return faders;
}

void fader::set_k_factor(double k)
{
    const double fading = d_power / (1 + k);
    d_amplitude = std::sqrt(fading / tones);
    d_steady = std::sqrt(fading * k) * turn(d_steady_phase);
    d_number = INT64_MIN;
}

std::complex<double> fader::at(double time)
{
    const double knots = time * knots_per_cycle;
    const auto number = static_cast<int64_t>(knots) - (knots < 0);
    if (number != d_number)
        move_to(number);
    const double t = knots - static_cast<double>(number);
    return d_cubic[0] + t * (d_cubic[1] + t * (d_cubic[2] + t * d_cubic[3]));
}

void fader::move_to(int64_t number)
{
    // Stepping lets rounding build up, so now and then the phasors are set anew.
    if (number < d_number || number - 4 > d_number || number >> 16 != d_number >> 16) {
        set_phasors(number);
        d_next = sum_and_step();
        d_number = number - 1;
    }
    knot first{};
    for (; d_number < number; d_number++)
        first = std::exchange(d_next, sum_and_step());
    const std::complex<double> rise = d_next.value - first.value;
    d_cubic = { first.value + d_steady, first.slope,
                3.0 * rise - 2.0 * first.slope - d_next.slope,
                first.slope + d_next.slope - 2.0 * rise };
}

void fader::set_phasors(int64_t number)
{
    for (int i = 0; i < tones; i++) {
        const std::complex<double> phasor =
            d_amplitude *
            turn(d_phases[i] + d_frequencies[i] * static_cast<double>(number));
        d_real[i] = phasor.real();
        d_imag[i] = phasor.imag();
    }
}

auto fader::sum_and_step() -> knot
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

double fading_clock::time_of(int64_t item) const
{
    const auto after =
        std::partition_point(d_legs.begin() + 1, d_legs.end(),
                             [item](const leg& each) { return each.item <= item; });
    return after[-1].time + after[-1].pace * static_cast<double>(item - after[-1].item);
}

void fading_clock::set_pace(int64_t item, double pace)
{
    constexpr int64_t kept = 32768;
    if (d_legs.size() == 2 * kept)
        d_legs.erase(d_legs.begin(), d_legs.begin() + kept);
    d_legs.push_back({ item, time_of(item), pace });
}

} // namespace gr::fracdelay::kernel
