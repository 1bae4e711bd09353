// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/tone_guard.h"

#include "design/maths.h"
#include <utility>

namespace gr::fracdelay::kernel
{
namespace
{

//! Added to the rest's share of the power, so that a clean tone's leakage stays small.
constexpr float least_power = 0.1;

//! The variance that each product is taken to have at least, for the same reason.
constexpr float least_noise = 0.03;

//! How much of the earlier rests a prediction keeps at each reading. Four of them have
//! half the noise of one, and still follow the largest deviation.
constexpr float recall = 0.75;

//! Radians: two standard deviations, for a line that only just shows.
constexpr double angle_noise = 0.35;

// In standard deviations.
constexpr float to_show_a_line = 3;
constexpr float to_be_poor = 1;

std::complex<float> rest_of(const line_reading& reading)
{
    return (reading.line - reading.middle) *
           (1 / (1 + least_power - reading.middle_power));
}

} // namespace

// The share for symbols is exact if the window and the ringing are Gaussian.
float tone_guard::share_with_tone(double window, double ringing)
{
    constexpr double weakest_tone = 0.14; // of the edges' power
    const double of_symbols = ringing / std::hypot(window, ringing);
    return static_cast<float>(of_symbols + weakest_tone * (1 - of_symbols));
}

tone_guard::tone_guard(double nominal, double deviation, float with_tone)
    : d_step(turn(nominal)),
      d_widest_angle(4 * pi * deviation -
                     std::arg(1.0 - double{ recall } * turn(deviation)) + angle_noise),
      d_with_tone(with_tone)
{
}

void tone_guard::mend(line_reading* readings, int64_t count, float memory)
{
    // Most signals are plainly free of a tone.
    constexpr int enough_to_tell = 32;
    float middle_power = 0;
    for (int64_t i = 0; i < count; i++)
        middle_power += readings[i].middle_power;
    if (count >= enough_to_tell && middle_power < d_with_tone * static_cast<float>(count))
        return start();

    sums now{ d_sums.last,
              d_sums.older,
              memory * d_sums.by_rest,
              memory * d_sums.by_whole,
              memory * memory * d_sums.rest_noise,
              memory * memory * d_sums.difference_noise,
              memory * d_sums.middle_power + middle_power,
              memory * d_sums.whole_power,
              memory * d_sums.count + static_cast<float>(count) };
    for (int64_t i = 0; i < count; i++) {
        const std::complex<float> rest = rest_of(readings[i]);
        const std::complex<float> older = now.older;
        now.older =
            recall * d_step * older + (1 - recall) * std::exchange(now.last, rest);
        now.whole_power += std::norm(readings[i].line);
        now.by_rest += rest * std::conj(older);
        now.by_whole += readings[i].line * std::conj(older);
        now.rest_noise += std::norm(rest) * std::norm(older) + (1 - recall) * least_noise;
        now.difference_noise += std::norm(readings[i].line - rest) * std::norm(older);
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
        std::abs(std::arg(d_sums.by_rest / (d_step * d_step))) > d_widest_angle)
        return false;
    // So does one whose line the window hides from the whole, though not from its parts.
    if (d_sums.whole_power < line / 2)
        return false;
    // A tone that drifts into step with the data will drift out again.
    if (d_drops_middle && d_sums.middle_power > d_with_tone * d_sums.count)
        return true;
    // Without a tone, the whole predicts the rest a little better than the rest does.
    const std::complex<float> predicted =
        d_sums.by_whole * std::conj(d_sums.by_rest) / line;
    return line - predicted.real() + std::abs(predicted.imag()) >
           to_be_poor * std::sqrt(d_sums.difference_noise);
}

} // namespace gr::fracdelay::kernel
