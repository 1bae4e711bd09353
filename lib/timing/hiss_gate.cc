// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/hiss_gate.h"

#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// Chosen on lone bursts of demodulated FSK, and on voices.
constexpr int stretch = 3;          // parts; a burst fills so many in some size of frame
constexpr float least_quieter = 4;  // than the whole frame, in its steps
constexpr float least_smoother = 2; // in its steps over its power
constexpr float passed = 1.3F;      // times the stretch's steps; more are turned down

//! Sums over some samples.
struct level {
    float power = 0;
    float steps = 0; //!< the power of their differences, which is mostly the noise's
};

level level_of(const gr_complex* samples, int count)
{
    gr_complex sum, power, lagged;
    volk_32fc_accumulator_s32fc(&sum, samples, count);
    volk_32fc_x2_conjugate_dot_prod_32fc(&power, samples, samples, count);
    volk_32fc_x2_conjugate_dot_prod_32fc(&lagged, samples + 1, samples, count - 1);
    const float ends = std::norm(samples[0]) + std::norm(samples[count - 1]);
    return { power.real() - std::norm(sum) / static_cast<float>(count),
             std::max(2 * (power - lagged).real() - ends, 0.0F) };
}

level operator+(const level& a, const level& b)
{
    return { a.power + b.power, a.steps + b.steps };
}

} // namespace

std::optional<hiss_gate> hiss_gate::of(const gr_complex* samples, int count)
{
    const int length = count / parts;
    if (length < 2)
        return {};
    std::array<level, parts> levels;
    for (int i = 0; i < parts; i++)
        levels[i] = level_of(samples + ptrdiff_t{ i } * length, length);
    const level whole = std::accumulate(levels.begin(), levels.end(), level{});
    level quiet = whole;
    for (auto* first = levels.begin(); first + stretch <= levels.end(); first++)
        if (const level sum = std::accumulate(first, first + stretch, level{});
            sum.steps < quiet.steps)
            quiet = sum;
    const float usual = quiet.steps / stretch;
    const bool is_burst =
        usual > 0 && least_quieter * usual < whole.steps / parts &&
        least_smoother * quiet.steps * whole.power < whole.steps * quiet.power;
    if (!is_burst)
        return {};
    // The likeliest weight for a sample is the inverse of its noise's power.
    hiss_gate gate;
    for (int i = 0; i <= parts; i++) {
        const float louder = std::max(levels[std::max(i - 1, 0)].steps,
                                      levels[std::min(i, parts - 1)].steps);
        gate.d_gains[i] = passed * usual / std::max(louder, passed * usual);
    }
    return gate;
}

void hiss_gate::apply(gr_complex* samples, int count) const
{
    const int length = count / parts;
    const auto each_gain = [&](auto use) {
        for (int part = 0; part < parts; part++) {
            const float slope =
                (d_gains[part + 1] - d_gains[part]) / static_cast<float>(length);
            for (int i = 0; i < length; i++)
                use(samples[part * length + i],
                    d_gains[part] + slope * static_cast<float>(i));
        }
    };
    std::complex<double> sum;
    double total = 0;
    each_gain([&](gr_complex sample, float gain) {
        sum += gain * sample;
        total += gain;
    });
    const gr_complex mean(sum / total);
    each_gain([&](gr_complex& sample, float gain) { sample = gain * (sample - mean); });
    std::fill(samples + ptrdiff_t{ parts } * length, samples + count, 0);
}

} // namespace gr::fracdelay::kernel
