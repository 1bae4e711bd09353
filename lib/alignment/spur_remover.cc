// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/spur_remover.h"

#include "design/maths.h"
#include "engine/rotate.h"
#include "simd/vector_loops.h"
#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// The spectrum is the mean over a few blocks, which cover half of a short signal. One
// block shows a tone 18 dB under a full-band signal; eight blocks, 24 dB under.
constexpr int64_t longest_block = 4096;
constexpr int64_t most_blocks = 8;

// A tone is judged against the median of these bins on either side. They begin past the
// window's main lobe, and the higher side counts, so that a band's edge is no tone.
constexpr int nearest_neighbour = 3;
constexpr int farthest_neighbour = 14;

//! A tone's least power over the median, which noise passes in one bin of some millions.
//! The mean of more blocks scatters less, so the threshold can be lower.
float prominence_for(int blocks)
{
    return std::max(10.0F, 40.0F / static_cast<float>(blocks));
}

//! A spur may hide beside a stronger one, until that is gone.
constexpr int most_passes = 3;

//! In a multitone signal, a spur must have this many times the power of the other tones.
constexpr float over_the_comb = 10;

//! A tone under this share of the remaining power is not worth the bins lost with it.
constexpr double least_share = 1e-4;

//! A spur's amplitude and phase follow straight lines of at most this many samples, so it
//! may fade or wander by some 0.0001 cycles per sample.
constexpr int64_t pliant_straight = 1024;

//! Lines this long are too stiff to follow another tone two bins away.
constexpr int64_t stiff_straight = longest_block;

int64_t lines_in(int64_t length, int64_t straight)
{
    return (length + straight - 1) / straight;
}

//! Whether \p power is above the median of the neighbours that begin at \p side.
bool tops_median(float power, const float* side)
{
    constexpr int count = farthest_neighbour - nearest_neighbour + 1;
    return std::count_if(side, side + count,
                         [power](float each) { return each < power; }) > count / 2;
}

} // namespace

spur_remover::spur_remover(int64_t length, bool real, bool is_reference)
    : d_length(length),
      d_real(real),
      d_extra_lines(is_reference ? 0 : 1),
      d_size(
          static_cast<int>(std::min(power_of_two_from(length + 1) / 2, longest_block))),
      d_blocks(
          static_cast<int>(std::clamp<int64_t>(length / d_size / 2, 1, most_blocks))),
      d_fft(d_size),
      d_window(2 * d_size),
      d_block_powers(d_size),
      d_powers(d_size + 2 * farthest_neighbour),
      d_knots(lines_in(length, pliant_straight) + d_extra_lines + 1),
      d_pivots(d_knots.size())
{
    for (int i = 0; i < d_size; i++)
        d_window[2 * i] = d_window[2 * i + 1] =
            static_cast<float>(hann(2.0 * i / d_size - 1));
    d_tones.reserve(d_size / 2);
    d_frequencies.reserve(most_spurs);
}

void spur_remover::remove(gr_complex* samples)
{
    d_frequencies.clear();
    if (d_size < 8 * farthest_neighbour) // too coarse to tell a tone from a band
        return;
    for (int pass = 0; pass < most_passes; pass++) {
        const size_t known = d_frequencies.size();
        take_spectrum(samples);
        find_tones();
        choose_spurs();
        if (d_frequencies.size() == known)
            break;
        // Short lines would absorb part of a nearby tone, so fit long ones first.
        if (d_frequencies.size() - known > 1)
            subtract_from(known, samples, stiff_straight);
        subtract_from(known, samples, pliant_straight);
    }
    for (int64_t i = 0; i < d_length && d_real && !d_frequencies.empty(); i++)
        samples[i].imag(0);
}

void spur_remover::subtract_from(size_t first, gr_complex* samples, int64_t straight)
{
    for (size_t i = first; i < d_frequencies.size(); i++) {
        subtract(samples, d_frequencies[i], straight);
        if (d_real)
            subtract(samples, -d_frequencies[i], straight);
    }
}

void spur_remover::take_spectrum(const gr_complex* samples)
{
    float* powers = &d_powers[farthest_neighbour];
    std::fill_n(powers, d_size, 0);
    for (int block = 0; block < d_blocks; block++) {
        const int64_t first =
            (d_length - d_size) * (2 * block + 1) / (2 * int64_t{ d_blocks });
        volk_32f_x2_multiply_32f(as_floats(d_fft.get_inbuf()), as_floats(samples + first),
                                 d_window.data(), 2 * d_size);
        d_fft.execute();
        volk_32fc_magnitude_squared_32f(d_block_powers.data(), d_fft.get_outbuf(),
                                        d_size);
        volk_32f_x2_add_32f(powers, powers, d_block_powers.data(), d_size);
    }
    std::copy_n(powers + d_size - farthest_neighbour, farthest_neighbour,
                d_powers.data());
    std::copy_n(powers, farthest_neighbour, powers + d_size);
}

void spur_remover::find_tones()
{
    const float prominence = prominence_for(d_blocks);
    // A few neighbours rule out nearly every bin, in a loop that vectorises. Either pair
    // may hold another tone.
    constexpr int inner = nearest_neighbour + 1;
    const float* powers = &d_powers[farthest_neighbour];
    float* margins = d_block_powers.data();
    const int count = d_real ? d_size / 2 + 1 : d_size;
    for (int k = 0; k < count; k++)
        margins[k] = powers[k] - prominence / 4 *
                                     std::min(powers[k - inner] + powers[k + inner],
                                              powers[k - farthest_neighbour] +
                                                  powers[k + farthest_neighbour]);
    d_tones.clear();
    for (int k = 0; k < count; k++) {
        if (margins[k] <= 0)
            continue;
        const float* bin = powers + k;
        const float level = *bin / prominence;
        if (!tops_median(level, bin - farthest_neighbour) ||
            !tops_median(level, bin + nearest_neighbour) || *bin <= bin[-1] ||
            *bin < bin[1])
            continue;
        // For a lone tone under a Hann window, this is exact.
        const double below = std::sqrt(bin[-1]);
        const double above = std::sqrt(bin[1]);
        const double offset = 2 * (above - below) / (below + 2 * std::sqrt(*bin) + above);
        d_tones.push_back(
            { bin[-1] + *bin + bin[1], std::remainder((k + offset) / d_size, 1) });
    }
}

void spur_remover::choose_spurs()
{
    if (d_tones.empty())
        return;
    std::sort(d_tones.begin(), d_tones.end(),
              [](const tone& a, const tone& b) { return a.power > b.power; });
    const auto first = d_powers.begin() + farthest_neighbour;
    double rest = std::accumulate(first, first + (d_real ? d_size / 2 + 1 : d_size), 0.0);
    for (const tone& each : d_tones)
        rest -= each.power;
    const size_t room = most_spurs - d_frequencies.size();
    const double comb = d_tones.size() > room ? d_tones[room].power : 0;
    for (const tone& each : d_tones)
        if (each.power > std::max(least_share * rest, over_the_comb * comb))
            d_frequencies.push_back(each.frequency);
}

// The spur is moved to DC, where it is the least-squares fit of joined straight lines.
// Each knot meets only its neighbours, so the equations are tridiagonal.
void spur_remover::subtract(gr_complex* samples, double frequency, int64_t straight)
{
    const int64_t lines = lines_in(d_length, straight) + d_extra_lines;
    const auto start = [&](int64_t line) { return d_length * line / lines; };
    const auto count = [&](int64_t line) {
        return static_cast<int>(start(line + 1) - start(line));
    };
    // Over a line, with u from 0 to 1: the sums of u^2, and of u (1 - u).
    const auto own = [&](int64_t line) {
        return count(line) / 3.0 - 1.0 / (12 * count(line));
    };
    const auto shared = [&](int64_t line) { return count(line) / 2.0 - own(line); };

    rotate(samples, d_length, 0, -frequency);
    d_knots[0] = d_pivots[0] = 0;
    for (int64_t line = 0; line < lines; line++) {
        const int n = count(line);
        const gr_complex* x = samples + start(line);
        std::complex<double> sum;
        std::complex<double> rising;
        for (int i = 0; i < n; i++) {
            sum += x[i];
            rising += (i + 0.5) * std::complex<double>(x[i]);
        }
        rising /= n;
        d_knots[line] += sum - rising;
        d_pivots[line] += own(line);
        const double factor = shared(line) / d_pivots[line];
        d_knots[line + 1] = rising - factor * d_knots[line];
        d_pivots[line + 1] = own(line) - factor * shared(line);
    }
    d_knots[lines] /= d_pivots[lines];
    for (int64_t line = lines - 1; line >= 0; line--) {
        d_knots[line] =
            (d_knots[line] - shared(line) * d_knots[line + 1]) / d_pivots[line];
        const int n = count(line);
        const gr_complex step((d_knots[line + 1] - d_knots[line]) /
                              static_cast<double>(n));
        const gr_complex first = gr_complex(d_knots[line]) + 0.5F * step;
        gr_complex* x = samples + start(line);
        for (int i = 0; i < n; i++)
            x[i] -= first + static_cast<float>(i) * step;
    }
    rotate(samples, d_length, 0, frequency);
}

} // namespace gr::fracdelay::kernel
