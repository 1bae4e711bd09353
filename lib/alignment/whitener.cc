// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/whitener.h"

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <algorithm>
#include <gnuradio/fracdelay/signal_view.h>
#include <numeric>
#include <utility>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! At 48 kHz, this puts 17 bins between the harmonics of the mains.
constexpr int64_t longest_transform = 16384;

//! The level is taken over groups of bins, as their lower quartile, which lines leave
//! alone. The widest groups span seven of those harmonics.
constexpr int groups = 128;
constexpr int least_group = 32;

//! A bin so far over its group's level is a line. Noise gets there in about 1% of bins.
float line_over_level(int64_t blocks) { return 2 + 8 / static_cast<float>(blocks); }

//! A line's sidelobes count this many times over, so they end up 18 dB under the level.
constexpr double skirt_margin = 64;

//! Over the mean power. What is weaker may have leaked from the ends, and is not raised.
constexpr float least_level = 1e-4;

//! A bin is clear if lines do not explain it, and it has this share of its level. Fewer
//! than a group's worth of clear bins means that there are only lines.
constexpr float clear_power = 1e-2;

//! A comb, such as the buzz of the mains, puts several lines in each of this many groups.
//! The edges of a real band do so in four.
constexpr int groups_in_comb = 6;

//! Over the level. A room's resonances get there in one bin of 5000.
constexpr float tooth = 30;

//! Over the RMS. Real Gaussian noise passes it once in 16,000 samples.
constexpr float highest_peak = 4;
constexpr int most_limitings = 4; // each takes some 15 dB off a few dozen clicks

// An abrupt end would be the same click in both signals, so each end fades: over a block
// divided by the first number. A line is narrow only if it fades as slowly as the window
// does, so it takes half a block once lines have the second's times the rest's power.
constexpr int short_fades = 16;
constexpr double loud_lines = 1;

int64_t length_of(const volk::vector<gr_complex>& signal)
{
    return static_cast<int64_t>(signal.size());
}

//! Loud clicks raise the RMS itself, so it goes on while that falls.
void limit(volk::vector<gr_complex>& signal)
{
    float* floats = as_floats(signal.data());
    float before = HUGE_VALF;
    for (int pass = 0; pass < most_limitings; pass++) {
        float energy = 0;
        volk_32f_x2_dot_prod_32f(&energy, floats, floats, 2 * signal.size());
        if (energy > std::exchange(before, energy) / 2)
            return;
        const float most =
            highest_peak * highest_peak * energy / static_cast<float>(signal.size());
        for (gr_complex& sample : signal)
            if (const float power = std::norm(sample); power > most)
                sample *= std::sqrt(most / power);
    }
}

} // namespace

whitener::whitener(int64_t length)
    : d_size(static_cast<int>(
          std::min(power_of_two_from(length + 1) / 2, longest_transform))),
      d_fft(d_size),
      d_window(d_size),
      d_powers(d_size),
      d_levels(d_size),
      d_gains(d_size),
      d_overlap(d_size / 2)
{
    for (int i = 0; i < d_size; i++)
        d_window[i] = static_cast<float>(hann(2.0 * i / d_size - 1));
}

bool whitener::whiten(volk::vector<gr_complex>& reference, volk::vector<gr_complex>& x)
{
    std::fill(d_powers.begin(), d_powers.end(), 0);
    const int64_t blocks = std::min(add_spectrum(reference), add_spectrum(x));
    const auto [lines, clear_bins] = choose_gains(line_over_level(blocks));
    if (clear_bins < least_group)
        return false;
    const int fade = lines > loud_lines ? d_size / 2 : d_size / short_fades;
    for (auto* signal : { &reference, &x }) {
        fade_ends(*signal, fade);
        filter(*signal);
        fade_ends(*signal, d_size / short_fades); // for what the first fade leaked
        limit(*signal);
    }
    return true;
}

void whitener::fade_ends(volk::vector<gr_complex>& signal, int count) const
{
    for (int i = 0; i < count; i++) {
        const float gain = d_window[i * (d_size / 2 / count)];
        signal[i] *= gain;
        signal.rbegin()[i] *= gain;
    }
}

void whitener::transform(const volk::vector<gr_complex>& signal, int64_t first)
{
    gr_complex* block = d_fft.get_inbuf();
    signal_view<gr_complex>{ signal.data(), 0, length_of(signal) }.copy(first, d_size,
                                                                        block);
    volk_32fc_32f_multiply_32fc(block, block, d_window.data(), d_size);
    d_fft.execute();
}

//! Returns how many blocks it averaged. All lie inside, since an end would blur the
//! lines.
int64_t whitener::add_spectrum(const volk::vector<gr_complex>& signal)
{
    const int64_t travel = length_of(signal) - d_size;
    const int64_t blocks = (2 * travel + d_size - 1) / d_size + 1;
    const float share = 1 / static_cast<float>(blocks * d_size);
    for (int64_t block = 0; block < blocks; block++) {
        transform(signal, travel * block / std::max<int64_t>(blocks - 1, 1));
        volk_32fc_magnitude_squared_32f(d_gains.data(), d_fft.get_outbuf(), d_size);
        for (int k = 0; k < d_size; k++)
            d_powers[k] += share * d_gains[k];
    }
    return blocks;
}

auto whitener::choose_gains(float line) -> content
{
    const int width = std::max(d_size / groups, least_group);
    const float floor = least_level * std::reduce(d_powers.begin(), d_powers.end()) /
                        static_cast<float>(d_size);
    std::copy(d_powers.begin(), d_powers.end(), d_levels.begin());
    for (auto group = d_levels.begin(); group != d_levels.end(); group += width) {
        std::nth_element(group, group + width / 4, group + width);
        std::fill_n(group, width, group[width / 4] + floor);
    }

    double lines = 0;
    std::fill(d_gains.begin(), d_gains.end(), 0); // for now, the power that lines spread
    for (int k = 0; k < d_size; k++)
        if (const float excess = d_powers[k] - line * d_levels[k]; excess > 0) {
            lines += excess / d_levels[k];
            add_skirts(k, excess);
        }
    d_saw_comb = has_comb(width);
    int clear_bins = 0;
    for (int k = 0; k < d_size; k++) {
        const float most = line * d_levels[k];
        clear_bins +=
            d_powers[k] > std::max(d_gains[k], clear_power * d_levels[k]) ? 1 : 0;
        d_gains[k] = most / std::max(most, d_gains[k]) /
                     (std::sqrt(d_levels[k]) * static_cast<float>(d_size));
    }
    return { lines / d_size, clear_bins };
}

bool whitener::has_comb(int width) const
{
    int groups_with_teeth = 0;
    for (int first = 0; first < d_size; first += width) {
        int teeth = 0;
        for (int k = first + 1; k < first + width - 1; k++)
            if (d_powers[k] >
                std::max({ tooth * d_levels[k], d_powers[k - 1], d_powers[k + 1] }))
                teeth++;
        groups_with_teeth += teeth > 1 ? 1 : 0;
    }
    return groups_with_teeth >= groups_in_comb;
}

// Between lines there may be nothing but what they leak, which must not be brought up.
void whitener::add_skirts(int bin, float power)
{
    for (int apart = 0; apart < d_size / 2; apart++) {
        const double d = apart - 0.5; // the line lies anywhere in its bin
        const double sidelobe = apart < 2 ? 1 : 1 / (pi * d * (d * d - 1));
        const auto skirt = static_cast<float>(skirt_margin * sidelobe * sidelobe) * power;
        if (skirt < clear_power * d_levels[bin])
            return;
        for (const int k : { bin - apart + d_size, bin + apart })
            d_gains[k % d_size] = std::max(d_gains[k % d_size], skirt);
    }
}

// Half-overlapping Hann windows add up to 1. The inverse FFT is made by conjugation.
void whitener::filter(volk::vector<gr_complex>& signal)
{
    const int half = d_size / 2;
    for (int64_t first = -half; first < length_of(signal); first += half) {
        transform(signal, first);
        gr_complex* block = d_fft.get_outbuf();
        volk_32fc_conjugate_32fc(block, block, d_size);
        volk_32fc_32f_multiply_32fc(d_fft.get_inbuf(), block, d_gains.data(), d_size);
        d_fft.execute();
        volk_32fc_conjugate_32fc(block, block, d_size);
        if (first >= 0)
            volk_32fc_x2_add_32fc(&signal[first], block, d_overlap.data(),
                                  std::min<int64_t>(half, length_of(signal) - first));
        std::copy_n(block + half, half, d_overlap.begin());
    }
}

} // namespace gr::fracdelay::kernel
