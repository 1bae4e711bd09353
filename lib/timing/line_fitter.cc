// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/line_fitter.h"

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <algorithm>

namespace gr::fracdelay::kernel
{

using complex = std::complex<double>;

//! The largest squared difference, in variances, that is put down to noise.
constexpr double chance = 8;

// A frequency with this share of the largest possible sum, and this evidence, has no
// rival, so no others need be tried.
constexpr double unrivalled = 0.8;
constexpr double sure = 100;

//! Windowed sums of the readings, turned back by one frequency.
struct line_fitter::moments {
    complex sum, timed, timed_twice; // weighted by 1, t and t^2; t = 0 at the centre
    std::array<float, 3> noise;      // likewise

    double centroid() const { return (timed / sum).real(); }
    double spread() const { return (timed_twice / sum).real() - centroid() * centroid(); }

    //! Newton's step to the frequency at which the sum peaks.
    double step() const { return (timed / sum).imag() / spread() / (2 * pi); }

    //! The variance of that frequency.
    double uncertainty() const
    {
        const double at = centroid();
        return (noise[2] - 2 * at * noise[1] + at * at * noise[0]) / 2 /
               std::norm(2 * pi * spread() * sum);
    }

    bool has_peak() const { return std::norm(sum) > 0 && spread() > 0.1; }
};

line_fitter::line_fitter(int half, double deviation)
    : d_half(half),
      d_deviation(std::min(deviation, most_frequency)),
      d_window(2 * half + 1),
      d_fft(std::make_unique<fft::fft_complex_fwd>(
          static_cast<int>(power_of_two_from(4 * int64_t{ half }))))
{
    for (int i = -half; i <= half; i++)
        d_window[i + half] = static_cast<float>(hann(1.0 * i / half));
}

void line_fitter::load(const span& readings)
{
    gr_complex* term = d_fft->get_inbuf();
    std::array<float, 3> sums{};
    float most = 0;
    for (int i = readings.first; i < readings.end; i++) {
        const reading& each = readings.values[i - readings.first];
        *term++ = window(i) * each.weight * each.line;
        most += window(i) * each.weight;
        const auto time = static_cast<float>(i);
        const float noise = window(i) * window(i) * each.noise;
        sums = { sums[0] + noise, sums[1] + time * noise, sums[2] + time * time * noise };
    }
    std::fill(term, d_fft->get_inbuf() + d_fft->inbuf_length(), 0);
    d_noise = sums;
    d_most_sum = most;
}

double line_fitter::peak_frequency(double expected)
{
    const int size = d_fft->inbuf_length();
    d_fft->execute();
    const auto power = [&](int bin) {
        return std::norm(d_fft->get_outbuf()[bin & (size - 1)]);
    };
    const auto last = static_cast<int>(std::lround(d_deviation * size));
    const auto usual = static_cast<int>(std::lround(expected * size));
    int peak = usual;
    // Of many bins, some are high by chance, so the expected one has a head start.
    float highest =
        power(usual) + d_noise[0] * static_cast<float>(std::log(2 * last + 1));
    for (int bin = -last; bin <= last; bin++) {
        if (power(bin) > highest) {
            highest = power(bin);
            peak = bin;
        }
    }
    return 1.0 * peak / size;
}

auto line_fitter::sum_along(const span& readings, double frequency) const -> moments
{
    const auto sums =
        loops::moments(d_fft->get_inbuf(), readings.end - readings.first, readings.first,
                       turn(-frequency * readings.first), turn(-frequency));
    return { sums[0], sums[1], sums[2], d_noise };
}

auto line_fitter::find(const span& readings, const steady_timing& prior) -> fit
{
    load(readings);
    steady_timing clock = prior;
    double peak = prior.frequency;
    moments m = sum_along(readings, peak);
    if (std::abs(m.sum) < unrivalled * d_most_sum || std::norm(m.sum) < sure * m.noise[0])
        m = sum_along(readings, peak = peak_frequency(prior.frequency));
    if (m.has_peak()) {
        const double bin = 1.0 / d_fft->inbuf_length();
        const double change = peak + std::clamp(m.step(), -bin, bin) - prior.frequency;
        const double noise = m.uncertainty();
        // A change too large to be noise widens the prior's variance by the excess.
        double doubt = std::max(prior.uncertainty, change * change - chance * noise);
        // But a short piece of signal at the window's edge fits any frequency, and would
        // pick the one that noise favours. So there the fit must clearly improve.
        if (doubt > prior.uncertainty && std::abs(m.centroid()) > d_half / 4.0) {
            const double before = std::abs(sum_along(readings, prior.frequency).sum);
            if (std::abs(m.sum) - before < std::sqrt(2 * chance * m.noise[0]))
                doubt = prior.uncertainty;
        }
        const double gain = doubt / (doubt + noise);
        clock.frequency =
            std::clamp(prior.frequency + gain * change, -d_deviation, d_deviation);
        clock.uncertainty = gain * noise;
    }
    m = sum_along(readings, clock.frequency);
    if (std::norm(m.sum) == 0)
        return { prior };
    clock.phasor = m.sum / std::sqrt(std::norm(m.sum));
    return { clock, std::norm(m.sum), m.noise[0] };
}

void line_fitter::polish(const span& readings, fit& found)
{
    steady_timing& clock = found.clock;
    // The self-noise cancels only under a smooth window, so at a stream's ends the window
    // is shrunk to fit the readings.
    const int count = readings.end - readings.first;
    const int64_t stretch = (int64_t{ d_half } << 25) / (count + 1); // 24 fractional bits
    gr_complex* terms = d_fft->get_inbuf();
    for (int i = 0; i < count; i++) {
        const int64_t place = (i + 1) * stretch;
        const float* near_by = &d_window[place >> 24];
        const float part = static_cast<float>(place & 0xFFFFFF) * 0x1p-24F;
        const reading& each = readings.values[i];
        terms[i] = (near_by[0] + part * (near_by[1] - near_by[0])) * each.product;
    }
    const moments m = sum_along(readings, clock.frequency);
    if (!m.has_peak())
        return;
    const complex at_centroid = m.sum / std::abs(m.sum);
    const double shift = std::arg(at_centroid * std::conj(clock.phasor));
    // The phase's variance is half the inverse of the evidence.
    if (2 * shift * shift * found.evidence() > chance ||
        m.step() * m.step() > chance * clock.uncertainty)
        return;
    clock.frequency += m.step();
    clock.phasor = at_centroid * turn(-m.step() * m.centroid());
}

double line_fitter::noise_ratio(const fit& found)
{
    const int size = d_fft->inbuf_length();
    d_bins.clear();
    for (int bin = -size / 8; bin <= size / 8; bin += 2)
        d_bins.push_back(std::norm(d_fft->get_outbuf()[bin & (size - 1)]));
    const auto median = d_bins.begin() + static_cast<int64_t>(d_bins.size() / 2);
    std::nth_element(d_bins.begin(), median, d_bins.end());
    return *median / std::log(2.0) / found.noise;
}

} // namespace gr::fracdelay::kernel
