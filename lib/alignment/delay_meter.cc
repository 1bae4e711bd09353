// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/delay_meter.h"

#include "design/maths.h"
#include "simd/flush_denormals.h"
#include "simd/vector_loops.h"
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

int64_t farthest_lag(int64_t length, int64_t other_length, int64_t max_lag)
{
    const int64_t least_overlap =
        std::max<int64_t>(std::min(length, other_length) / 8,
                          2 * int64_t{ cross_spectrum::shortest_segment });
    return std::clamp<int64_t>(length - least_overlap, 0, max_lag);
}

} // namespace

template <class T>
delay_meter<T>::delay_meter(int64_t reference_length, int64_t x_length, int64_t max_lag)
    : d_reference(reference_length),
      d_x(x_length),
      d_lowest(-farthest_lag(reference_length, x_length, max_lag)),
      d_highest(farthest_lag(x_length, reference_length, max_lag)),
      d_correlator(reference_length, x_length, d_lowest, d_highest),
      d_spectrum(!is_complex<T>)
{
}

template <class T>
void delay_meter<T>::normalised::load(const T* source)
{
    const flush_denormals guard;
    const auto count = static_cast<unsigned>(samples.size());
    std::copy_n(source, count, samples.begin());
    gr_complex mean;
    volk_32fc_accumulator_s32fc(&mean, samples.data(), count);
    mean /= static_cast<float>(count);
    for (gr_complex& sample : samples)
        sample -= mean;

    float* floats = as_floats(samples.data());
    float energy = 0;
    volk_32f_x2_dot_prod_32f(&energy, floats, floats, 2 * count);
    level = std::isnormal(energy) ? std::sqrt(static_cast<double>(energy) / count) : 0;
    if (level > 0)
        volk_32f_s32f_multiply_32f(floats, floats, static_cast<float>(1 / level),
                                   2 * count);
}

template <class T>
measurement delay_meter<T>::follow(const T* x, double expected, const measurement& last)
{
    const flush_denormals guard;
    d_x.load(x);
    if (d_reference.level == 0 || d_x.level == 0)
        return {};
    if (last.valid) {
        const measurement nearby = refine(expected, last.segment);
        if (nearby.valid && std::abs(nearby.delay - expected) < 1 &&
            nearby.coherence > 0.9 * last.coherence)
            return nearby;
    }
    return search();
}

template <class T>
int delay_meter<T>::longest_segment(int64_t lag) const
{
    const int64_t half = overlap(d_reference.view(), d_x.view(), lag) / 2;
    return static_cast<int>(std::min<int64_t>(power_of_two_from(half + 1) / 2,
                                              cross_spectrum::longest_segment));
}

template <class T>
measurement delay_meter<T>::search()
{
    // A wide peak means a narrow band, which takes a long segment to resolve.
    const auto peak = d_correlator.search(d_reference.view(), d_x.view());
    const int longest = longest_segment(peak.lag);
    const int64_t wanted = std::max<int64_t>(power_of_two_from(32 * peak.width),
                                             std::clamp(longest / 4, 64, 512));
    const auto segment = static_cast<int>(std::min<int64_t>(wanted, longest));
    if (peak.rival > segment / 8) // periodic: several lags fit
        return {};
    return refine(static_cast<double>(peak.lag), segment);
}

template <class T>
measurement delay_meter<T>::refine(double delay, int segment)
{
    const auto is_searched = [&](double margin) {
        return delay >= static_cast<double>(d_lowest) - margin &&
               delay <= static_cast<double>(d_highest) + margin;
    };
    // The windows pull the peak towards the delay that they were placed for, so go round
    // until that no longer matters.
    cross_spectrum::peak peak{};
    for (int pass = 0;; pass++) {
        if (pass == 24 || !is_searched(segment) ||
            overlap(d_reference.view(), d_x.view(), std::llround(delay)) < segment ||
            segment < cross_spectrum::shortest_segment)
            return {};
        d_spectrum.measure(d_reference.view(), d_x.view(), delay, segment);
        peak = d_spectrum.find_peak();
        delay += peak.offset;
        if (std::abs(peak.offset) < 1 &&
            std::abs(peak.offset) * peak.pull <
                std::max(1e-4, 0.2 * std::sqrt(peak.delay_variance)))
            break;
        if (pass > 0 && !(d_spectrum.significance() > 10)) // chasing noise
            return {};
    }

    // Unrelated signals pass this about once in a million tries.
    const double threshold =
        14 + std::log(static_cast<double>(d_highest - d_lowest + segment));
    if (!(is_searched(0.05) && d_spectrum.significance() > threshold &&
          d_spectrum.significance_without_line() > 14))
        return {};
    return { { delay, peak.phase, d_spectrum.gain() * d_x.level / d_reference.level,
               d_spectrum.coherence(), true },
             peak.delay_variance,
             peak.phase_variance,
             peak.centre,
             segment };
}

template class delay_meter<float>;
template class delay_meter<gr_complex>;

} // namespace gr::fracdelay::kernel
