// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/tone_guard.h"

#include "design/maths.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! Added to the rest's share of the power, so that a clean tone's leakage stays small.
constexpr float least_power = 0.1;

//! The variance that each product is taken to have at least, for the same reason.
constexpr float least_noise = 0.03;

//! Without a tone, the whole predicts the rest a little better than the rest itself does.
constexpr float poor_prediction = 0.7;

//! Symbols alone have from 0.35 to 0.5 of the edges' power in their middles.
constexpr float no_tone = 0.55;

//! Radians: two standard deviations, for a line that only just shows.
constexpr double angle_noise = 0.35;

// In standard deviations.
constexpr float to_show_a_line = 4;
constexpr float to_be_poor = 1;

std::complex<float> rest_of(const line_reading& reading)
{
    return (reading.line - reading.middle) *
           (1 / (1 + least_power - reading.middle_power));
}

} // namespace

tone_guard::tone_guard(double nominal, double deviation)
    : d_back(turn(-2 * nominal)), d_widest_angle(4 * pi * deviation + angle_noise)
{
}

void tone_guard::mend(line_reading* readings, int64_t count, float memory)
{
    // Most signals are plainly free of a tone.
    constexpr int enough_to_tell = 32;
    float middle_power = 0;
    for (int64_t i = 0; i < count; i++)
        middle_power += readings[i].middle_power;
    if (count >= enough_to_tell && middle_power < no_tone * static_cast<float>(count))
        return start();

    sums now{ d_sums.recent,
              memory * d_sums.by_rest,
              memory * d_sums.by_whole,
              memory * memory * d_sums.rest_noise,
              memory * memory * d_sums.difference_noise,
              memory * d_sums.middle_power + middle_power,
              memory * d_sums.whole_power,
              memory * d_sums.count + static_cast<float>(count) };
    for (int64_t i = 0; i < count; i++) {
        const std::complex<float> rest = rest_of(readings[i]);
        const std::complex<float> older = now.recent[0];
        now.recent = { now.recent[1], rest };
        now.whole_power += std::norm(readings[i].line);
        now.by_rest += rest * std::conj(older);
        now.by_whole += readings[i].line * std::conj(older);
        now.rest_noise += std::norm(rest) * std::norm(older) + least_noise;
        now.difference_noise +=
            std::norm(readings[i].line - poor_prediction * rest) * std::norm(older);
    }
    d_sums = now;
    d_drops_middle = is_misled();
    if (!d_drops_middle)
        return;
    for (int64_t i = 0; i < count; i++) {
        const std::complex<float> rest = rest_of(readings[i]);
        // The middle is given the share that it would have without the tone.
        readings[i] = { rest, rest / 3.0F, 0, readings[i].level, 0 };
    }
}

bool tone_guard::is_misled() const
{
    const float line = std::abs(d_sums.by_rest);
    // A tone further out makes a line in the rest, but at no rate that the clock may
    // have.
    if (line <= to_show_a_line * std::sqrt(d_sums.rest_noise) ||
        std::abs(std::arg(d_sums.by_rest * d_back)) > d_widest_angle)
        return false;
    // So does one whose line the window hides from the whole, though not from its parts.
    if (d_sums.whole_power < line / 2)
        return false;
    // A tone that drifts into step with the data will drift out again.
    if (d_drops_middle && d_sums.middle_power > no_tone * d_sums.count)
        return true;
    const std::complex<float> predicted =
        d_sums.by_whole * std::conj(d_sums.by_rest) / line;
    return poor_prediction * line - predicted.real() + std::abs(predicted.imag()) >
           to_be_poor * std::sqrt(d_sums.difference_noise);
}

} // namespace gr::fracdelay::kernel
