// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/edge_matcher.h"

#include "design/maths.h"
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// In symbol rates. The strips suit small and large roll-offs, and each trial slides them
// this far either way.
constexpr double narrow_strip = 0.2;
constexpr double wide_strip = 0.6;
constexpr double slide = 0.08;

constexpr int strip_bits = 12;     // hold a wide strip of most_symbols, and its slide
constexpr int shortest_strip = 48; // bins; fewer cannot stand out from chance

//! A weaker line adds no evidence, even to those of other frames.
constexpr float faintest_line = 7;

//! The Hann window makes neighbouring bins alike, which adds this much to a sum's noise.
constexpr float bins_alike = 1.5;

template <size_t Count>
double median_of(std::array<double, Count> values)
{
    std::nth_element(values.begin(), values.begin() + Count / 2, values.end());
    return values[Count / 2];
}

} // namespace

edge_matcher::edge_matcher(double slowest, double fastest, int most_bits)
    : d_slowest(slowest),
      d_fastest(fastest),
      d_spectrum(most_bits),
      d_fft(strip_bits),
      d_strip(1 << strip_bits),
      d_upper(2 << strip_bits),
      d_lower(2 << strip_bits),
      d_powers(1 << strip_bits)
{
}

template <class T>
void edge_matcher::look(const signal_view<T>& x, int64_t middle, int bits,
                        std::vector<sighting>& found)
{
    d_is_real = !is_complex<T>;
    for (const bool is_gated : { false, true }) {
        if (!d_spectrum.load(x, middle - (1 << bits) / 2, bits, is_gated))
            return;
        try_rates(middle, bits, found);
    }
}

void edge_matcher::try_rates(int64_t middle, int bits, std::vector<sighting>& found)
{
    const int size = 1 << bits;
    const auto note = [&](const strips& at) {
        if (std::optional<sighting> seen = match(at)) {
            seen->bits = bits;
            seen->frame = middle;
            found.push_back(*seen);
        }
    };
    for (int trial = 0;; trial++) {
        const double rate =
            d_fastest * (1 - slide / 2) * std::exp(-1.9 * slide * trial) * size;
        if (rate < std::max(d_slowest * (1 - slide) * size, fewest_symbols))
            return;
        if (rate > most_symbols)
            continue;
        // Besides baseband, the strongest band of this width is tried, if it is stronger
        // by more than chance: a far carrier, or BPSK in audio.
        const int far = d_spectrum.strongest(static_cast<int>(rate), d_is_real);
        const bool tries_far = std::abs(far) > narrow_strip / 4 * rate &&
                               d_spectrum.level(far, rate) >
                                   d_spectrum.level(0, rate) * (1 + 1 / std::sqrt(rate));
        for (const double width : { narrow_strip, wide_strip }) {
            if (width * rate < shortest_strip)
                continue;
            note({ 0, rate, width });
            if (tries_far)
                note({ 1.0 * far, rate, width });
        }
    }
}

//! Fills d_powers from \p reach bins over the rate down. Returns what chance would give.
float edge_matcher::correlate(const strips& at, int reach)
{
    const int length = static_cast<int>(at.width * at.rate) | 1;
    const int bits =
        std::max(fft_plan::least_bits, std::ilogb(power_of_two_from(length + 2 * reach)));
    const int size = 1 << bits;
    const loops::fft_block block = d_fft.block(bits, size, 2);
    const auto upper =
        static_cast<int>(std::lround(at.centre + at.rate / 2)) - length / 2;
    float* strip = as_floats(d_strip.data());
    d_spectrum.copy_phases(upper, length, d_strip.data());
    std::fill_n(&d_strip[length], size - length, 0);
    d_fft.to_spectrum(d_upper.data(), strip, block);
    d_spectrum.copy_phases(upper - static_cast<int>(at.rate) - reach, size,
                           d_strip.data());
    d_fft.to_spectrum(d_lower.data(), strip, block);
    d_fft.from_spectra(strip, d_lower.data(), d_lower.data(), d_upper.data(), 1, block);
    volk_32fc_magnitude_squared_32f(d_powers.data(), d_strip.data(), size);

    // A click or a short burst agrees somewhat at every distance.
    float sum = 0;
    volk_32f_accumulator_s32f(&sum, d_powers.data(), size);
    // Where the strips mirror each other, a real signal gives each product twice.
    if (d_is_real && at.centre == 0)
        for (int i = 0; i <= 2 * reach; i++)
            d_powers[i] /=
                2 - static_cast<float>(std::abs(i - reach)) / static_cast<float>(length);
    const auto gain = static_cast<float>(size);
    return std::max(sum / gain, bins_alike * static_cast<float>(length) * gain * gain);
}

std::optional<sighting> edge_matcher::match(const strips& at)
{
    const int reach = static_cast<int>(slide * at.rate) + 2;
    const float chance = correlate(at, reach);
    const float* powers = d_powers.data();
    uint32_t highest = 0;
    volk_32f_index_max_32u(&highest, powers, 2 * reach + 1);
    const auto top = static_cast<int>(highest);
    if (!(powers[top] > faintest_line * chance) || top == 0 || top == 2 * reach)
        return {};

    // Senders' clocks differ a little, so a rival is further off than that.
    constexpr int lobe = 2;
    constexpr double senders_apart = 0.015;
    double floor = 0;
    float rival = 0;
    for (int i = 0; i <= 2 * reach; i++) {
        if (std::abs(i - top) > lobe)
            floor += powers[i] / (2.0 * (reach - lobe));
        if (std::abs(i - top) > lobe + senders_apart * at.rate)
            rival = std::max(rival, powers[i]);
    }
    // What raises the floor here, beyond the line's own sidelobes, is no clock.
    constexpr double sidelobes = 0.03;
    const double noise =
        std::max<double>(chance, (floor - sidelobes * powers[top]) / bins_alike);

    const double below = std::log1p(powers[top - 1]);
    const double above = std::log1p(powers[top + 1]);
    const double bend = below + above - 2 * std::log1p(powers[top]);
    const double rate = std::floor(at.rate) + reach - top - (below - above) / (2 * bend);
    const double centre = centre_near(at.centre, rate);
    const auto edge_about = [&](double middle) {
        const auto edge = [&](double side) {
            return d_spectrum.level(middle + side * rate / 2, 2 * slide * rate);
        };
        return std::min(edge(-1), edge(1)) / d_spectrum.level(middle, rate);
    };
    // A little off tune, one edge of a steep band lies outside its strip.
    const double in_reach = std::clamp(centre, at.centre - narrow_strip / 2 * rate,
                                       at.centre + narrow_strip / 2 * rate);
    return sighting{ rate / d_spectrum.size(),
                     centre / d_spectrum.size(),
                     powers[top] / noise,
                     rival / powers[top],
                     std::max(edge_about(at.centre), edge_about(in_reach)),
                     peak_of({ at.centre, rate, at.width }),
                     at.width == wide_strip,
                     at.centre != 0,
                     0,
                     0 };
}

//! The power's circular mean, which a flat noise floor does not pull.
double edge_matcher::centre_near(double centre, double rate) const
{
    constexpr int parts = 32;
    const double nyquist = d_spectrum.size() / 2.0;
    double half = std::min(2 * rate, nyquist);
    if (d_is_real) // keep the mirror image out
        half = std::min({ half, centre, nyquist - centre });
    std::complex<double> sum;
    for (int i = 0; i < parts && half > 0; i++) {
        const double place = (2 * i + 1.0) / parts - 1;
        sum += std::pow(d_spectrum.level(centre + place * half, 2 * half / parts), 2) *
               turn(place / 2);
    }
    return centre + std::arg(sum) / pi * half;
}

//! The lesser of the two strips' peaks, each over its own median or the band's.
double edge_matcher::peak_of(const strips& at) const
{
    constexpr int half = 8;
    const auto levels = [&](double middle, double width) {
        std::array<double, 2 * half + 1> all{};
        for (int i = -half; i <= half; i++)
            all[i + half] = d_spectrum.level(
                at.centre + at.rate * (middle + width * i / (2 * half)), at.rate / 16);
        return all;
    };
    const double band = median_of(levels(0, 0.9));
    const auto peak = [&](double middle) {
        const auto strip = levels(middle, at.width + 2.5 * slide);
        return *std::max_element(strip.begin(), strip.end()) /
               std::max(median_of(strip), band);
    };
    return std::min(peak(-0.5), peak(0.5));
}

template void edge_matcher::look(const signal_view<float>&, int64_t, int,
                                 std::vector<sighting>&);
template void edge_matcher::look(const signal_view<gr_complex>&, int64_t, int,
                                 std::vector<sighting>&);

} // namespace gr::fracdelay::kernel
