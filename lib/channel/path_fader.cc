// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/path_fader.h"

#include "design/maths.h"
#include <algorithm>
#include <random>
#include <utility>

namespace gr::fracdelay::kernel
{

path_fader::path_fader(const antennas& ends, double power, double los_doppler)
    : d_ends(ends),
      d_power(power),
      d_los_frequency(los_doppler / tone_sum::knots_per_cycle),
      d_cubics(ends.links()),
      d_next(ends.links()),
      d_values(ends.links()),
      d_slopes(ends.links())
{
}

std::vector<path_fader> path_fader::for_paths(const multipath& profile,
                                              const antennas& ends, uint64_t seed)
{
    double total = 0;
    for (const double power_db : profile.powers_db)
        total += from_db(2 * power_db);
    std::vector<path_fader> faders;
    for (const double power_db : profile.powers_db) {
        faders.push_back({ ends, from_db(2 * power_db) / total, profile.los_doppler });
        faders.back().set_k_factor(faders.size() == 1 ? profile.k_factor : 0);
    }

    // mt19937_64 is the same in every standard library, but the distributions are not.
    std::mt19937_64 engine(seed);
    const auto uniform = [&] { return static_cast<double>(engine() >> 11) * 0x1p-53; };
    // A seed's gains depend on the order of these draws.
    for (int link = 0; link < ends.links(); link++) {
        for (path_fader& each : faders) {
            if (link == 0)
                each.d_los_phase = uniform();
            each.d_sums.emplace_back(profile.spectrum == "gaussian", uniform);
        }
    }
    return faders;
}

void path_fader::set_k_factor(double k)
{
    if (std::exchange(d_k_factor, k) == k)
        return;
    d_fading_amplitude = std::sqrt(d_power / (1 + k));
    d_los_amplitude = d_fading_amplitude * std::sqrt(k);
    d_number = INT64_MIN;
}

void path_fader::move_to(int64_t number)
{
    // Stepping lets rounding build up, so now and then the phasors are set anew.
    if (number < d_number || number - 4 > d_number || number >> 16 != d_number >> 16) {
        for (tone_sum& each : d_sums)
            each.seek(number);
        d_number = number - 2;
    }
    while (d_number < number)
        step();
}

void path_fader::step()
{
    d_number++;
    for (size_t link = 0; link < d_sums.size(); link++) {
        const tone_sum::knot own = d_sums[link].next();
        d_values[link] = d_fading_amplitude * own.value;
        d_slopes[link] = d_fading_amplitude * own.slope;
    }
    if (d_sums.size() > 1) {
        d_ends.correlate(d_values.data());
        d_ends.correlate(d_slopes.data());
    }
    const double cycles =
        d_los_phase + d_los_frequency * static_cast<double>(d_number + 1);
    const std::complex<double> los =
        d_los_amplitude > 0 ? d_los_amplitude * turn(cycles) : 0;
    const std::complex<double> los_slope =
        los * std::complex(0.0, 2 * pi * d_los_frequency);
    for (size_t link = 0; link < d_sums.size(); link++) {
        const tone_sum::knot next{ d_values[link] + los, d_slopes[link] + los_slope };
        const tone_sum::knot first = std::exchange(d_next[link], next);
        const std::complex<double> rise = next.value - first.value;
        d_cubics[link] = { first.value, first.slope,
                           3.0 * rise - 2.0 * first.slope - next.slope,
                           first.slope + next.slope - 2.0 * rise };
    }
}

auto fading_clock::leg_of(int64_t item) const -> const leg&
{
    const auto after =
        std::partition_point(d_legs.begin() + 1, d_legs.end(),
                             [item](const leg& each) { return each.item <= item; });
    return after[-1];
}

double fading_clock::time_of(int64_t item) const
{
    const leg& then = leg_of(item);
    return then.time + then.pace * static_cast<double>(item - then.item);
}

void fading_clock::change(int64_t item, double pace, double k_factor)
{
    constexpr int64_t kept = 32768;
    if (d_legs.size() == 2 * kept)
        d_legs.erase(d_legs.begin(), d_legs.begin() + kept);
    d_legs.push_back({ item, time_of(item), pace, k_factor });
}

} // namespace gr::fracdelay::kernel
