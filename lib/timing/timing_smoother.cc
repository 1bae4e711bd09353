// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/timing_smoother.h"

#include "design/maths.h"
#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

using complex = std::complex<double>;

complex turn(double cycles)
{
    return std::polar(1.0, 2 * pi * (cycles - std::floor(cycles)));
}

complex unit(complex value)
{
    const double power = std::norm(value);
    return power > 0 ? value / std::sqrt(power) : 0;
}

//! 0 at \p from and beyond, 1 at \p to and beyond, and linear between.
double ramp(double value, double from, double to)
{
    return std::clamp((value - from) / (to - from), 0.0, 1.0);
}

//! Noise alone peaks at about 5 times the periodogram's mean, and hardly ever at 20.
double trust_in(double height) { return ramp(height, 7, 14); }

std::vector<double> hann_window(int half)
{
    std::vector<double> window(2 * half - 1);
    for (int i = 0; i < 2 * half - 1; i++)
        window[i] = hann((i + 1.0) / half - 1);
    return window;
}

} // namespace

timing_smoother::timing_smoother(int half, double nominal, double deviation)
    : d_half(half),
      d_long_half(8 * half),
      d_nominal(nominal),
      d_deviation(std::min(deviation, 0.45)),
      d_short_window(hann_window(half)),
      d_long_window(hann_window(d_long_half)),
      d_fft(static_cast<int>(power_of_two_from(4 * int64_t{ d_long_half }))),
      d_spectrum(d_fft.inbuf_length()),
      d_phasors(2 * d_long_half + guard),
      d_straightened(hop() + 2 * half),
      d_jitter(d_straightened.size()),
      d_knots(hop()),
      d_last_fit{ 0, nominal, 0, nominal }
{
}

auto timing_smoother::step() -> const std::vector<knot>&
{
    limit_spikes();
    const complex* first = &d_phasors[d_phasors.size() - 1 - lead()];
    const line_fit before = d_last_fit;
    const line_fit after = d_last_fit = fit_line(first + hop());
    const double height = (before.height + after.height) / 2;
    const line_fit& surer = before.height > after.height ? before : after;
    const double frequency =
        trust_in(height) > 0.5 ? surer.frequency : after.burst_frequency;

    // With the frequency taken out, a plain average gives the phase, and the differences
    // between neighbours give the noise.
    const complex back = turn(-frequency);
    complex undo = turn(frequency * d_half);
    for (size_t i = 0; i < d_straightened.size(); i++, undo *= back) {
        d_straightened[i] = (first - d_half)[i] * undo;
        d_jitter[i] = i ? std::norm(d_straightened[i] - d_straightened[i - 1]) : 0;
    }

    complex from_before = before.phasor;
    complex from_after = after.phasor * turn(-after.frequency * hop());
    const complex before_turn = turn(before.frequency) * back;
    const complex after_turn = turn(after.frequency) * back;
    for (int i = 0; i < hop();
         i++, from_before *= before_turn, from_after *= after_turn) {
        complex local = 0;
        double jitter = 0;
        for (size_t k = 0; k < d_short_window.size(); k++) {
            local += d_short_window[k] * d_straightened[i + 1 + k];
            jitter += d_short_window[k] * d_short_window[k] * d_jitter[i + 1 + k];
        }
        const double part = 1.0 * i / hop();
        const complex steady = unit((1 - part) * from_before + part * from_after);
        // A difference holds the noise of two phasors, in two dimensions each, and
        // neighbours share some of theirs.
        d_knots[i] = { blend(local, 0.4 * jitter, steady, height) + frequency * i,
                       frequency };
    }
    std::copy(d_phasors.begin() + hop(), d_phasors.end(), d_phasors.begin());
    return d_knots;
}

// One wild sample would otherwise outweigh the whole long window.
void timing_smoother::limit_spikes()
{
    complex* phasor = intake() - guard;
    for (int i = 0; i < hop(); i++, phasor++) {
        const double limit =
            25 * std::max({ std::norm(phasor[-guard]), std::norm(phasor[1 - guard]),
                            std::norm(phasor[guard - 1]), std::norm(phasor[guard]) });
        if (limit > 0 && std::norm(*phasor) > limit)
            *phasor *= std::sqrt(limit / std::norm(*phasor));
    }
}

// The peak of the periodogram is the likeliest steady clock.
auto timing_smoother::fit_line(const complex* centre) -> line_fit
{
    const complex* first = centre - d_long_half + 1;
    const auto length = static_cast<int>(d_long_window.size());
    double energy = 0;
    for (int i = 0; i < length; i++)
        energy += std::norm(d_long_window[i] * first[i]);
    if (energy == 0)
        return { 0, d_nominal, 0, d_nominal };

    const int size = d_fft.inbuf_length();
    const double scale = 1 / std::sqrt(energy); // makes the periodogram's mean 1
    gr_complex* input = d_fft.get_inbuf();
    for (int i = 0; i < length; i++)
        input[i] = scale * d_long_window[i] * first[i];
    std::fill(input + length, input + size, 0);
    const double burst_frequency = lagged_frequency(input);
    d_fft.execute();
    volk_32fc_magnitude_squared_32f(d_spectrum.data(), d_fft.get_outbuf(), size);

    const auto power = [&](int bin) -> double { return d_spectrum[bin & (size - 1)]; };
    auto peak = static_cast<int>(std::lround((d_nominal - d_deviation) * size));
    const auto last = static_cast<int>(std::lround((d_nominal + d_deviation) * size));
    for (int bin = peak; bin <= last; bin++)
        peak = power(bin) > power(peak) ? bin : peak;

    // Hann's main lobe is nearly Gaussian, so its logarithm is nearly a parabola.
    const double left = std::log(power(peak - 1) / power(peak));
    const double right = std::log(power(peak + 1) / power(peak));
    const double offset = left + right < 0 && std::isfinite(left + right)
                              ? (left - right) / (left + right) / 2
                              : 0;
    const double frequency = std::clamp((peak + offset) / size, d_nominal - d_deviation,
                                        d_nominal + d_deviation);

    const complex back = turn(-frequency);
    complex phasor = 0;
    for (int i = length - 1; i >= 0; i--)
        phasor = phasor * back + d_long_window[i] * first[i];
    return { unit(phasor * turn(frequency * (d_long_half - 1))), frequency, power(peak),
             burst_frequency };
}

double timing_smoother::lagged_frequency(const std::complex<float>* windowed) const
{
    const int lag = d_deviation > 0.2 ? 1 : 2;
    gr_complex product;
    volk_32fc_x2_conjugate_dot_prod_32fc(&product, windowed + lag, windowed,
                                         d_long_window.size() - lag);
    const double offset =
        std::arg(complex(product) * turn(-d_nominal * lag)) / (2 * pi * lag);
    // The phasors have unit energy, so noise alone gives a product of about this power.
    const double chance = 2.0 / d_long_half;
    const double belief = 1 - chance / std::max<double>(std::norm(product), chance);
    return d_nominal + belief * std::clamp(offset, -d_deviation, d_deviation);
}

double timing_smoother::blend(complex local, double variance, complex steady,
                              double height)
{
    // Both are in units of the short window's variance, so 9 means three deviations.
    variance += std::numeric_limits<double>::min();
    const double strength = std::norm(local) / variance;
    const double along = std::max(0.0, (local * std::conj(steady)).real());
    const double dissent = (std::norm(local) - along * along) / variance;

    const double trust = trust_in(height);
    if (height > 20 || strength > 100)
        d_locked = true;
    else if (trust == 0 && strength < 10)
        d_locked = false;

    const double tolerated = 1 + 9 * trust;
    const double weight = ramp(dissent, 2 * tolerated, tolerated);
    const complex blended =
        weight == 1 ? steady : weight * steady + (1 - weight) * unit(local);
    return std::arg(blended) / (2 * pi);
}

} // namespace gr::fracdelay::kernel
