// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/matched_filter.h"

#include "design/maths.h"
#include <numeric>

namespace gr::fracdelay::kernel
{

std::vector<double> root_raised_cosine(double sps, double rolloff, int64_t most_half)
{
    // The energy past t symbols is about 1 / (470 rolloff^2 t^3).
    const double symbols = std::cbrt(4200 / std::pow(std::max(rolloff, 0.02), 2));
    const auto half = std::min(static_cast<int64_t>(std::ceil(symbols * sps)), most_half);
    std::vector<double> taps;
    for (int64_t i = -half; i <= half; i++) {
        const double t = static_cast<double>(i) / sps;
        taps.push_back(
            (1 - rolloff) * fracdelay::sinc((1 - rolloff) * t) +
            rolloff * (std::cos(pi * (t - 0.25)) * fracdelay::sinc(rolloff * t - 0.25) +
                       std::cos(pi * (t + 0.25)) * fracdelay::sinc(rolloff * t + 0.25)));
    }
    const double sum = std::accumulate(taps.begin(), taps.end(), 0.0);
    for (double& tap : taps)
        tap /= sum;
    return taps;
}

template <class T>
std::vector<double> matched_filter<T>::centred(std::vector<double> taps,
                                               const interpolator& design)
{
    if (taps.size() % 2 == 1)
        return taps;
    std::vector<double> shift = design.taps(0.5);
    shift.resize(2 * design.latency() + 2);
    std::vector<double> result(taps.size() + shift.size() - 1);
    for (size_t i = 0; i < taps.size(); i++)
        for (size_t k = 0; k < shift.size(); k++)
            result[i + k] += taps[i] * shift[k];
    return result;
}

template <class T>
matched_filter<T>::matched_filter(std::vector<double> taps, const interpolator& design,
                                  int64_t most_chunk)
    : matched_filter(centred(std::move(taps), design), most_chunk)
{
}

template <class T>
matched_filter<T>::matched_filter(const std::vector<double>& odd_taps, int64_t most_chunk)
    : d_half(static_cast<int64_t>(odd_taps.size() / 2)),
      d_chunk(std::clamp<int64_t>(most_chunk, 1, std::max<int64_t>(64, 2 * d_half))),
      d_filter(static_cast<int>(odd_taps.size())),
      d_made(8 * std::max<int64_t>(64, 2 * d_half))
{
    d_filter.set_taps(odd_taps.data());
}

template <class T>
void matched_filter<T>::start(int64_t first, int64_t span)
{
    d_first = first;
    d_line.clear();
    d_line.reserve(span + 2 * d_half + static_cast<int64_t>(d_made.size()));
}

template <class T>
void matched_filter<T>::update(const signal_view<T>& x, bool ended, int64_t keep_from,
                               int64_t until)
{
    d_line.reserve(until - keep_from + static_cast<int64_t>(d_made.size()));
    const int64_t possible = x.end + (ended ? d_half : -d_half);
    for (int64_t next = output().end; next < until; next = output().end) {
        const int64_t left =
            std::min(possible - next, static_cast<int64_t>(d_made.size()));
        if (left < (ended ? 1 : d_chunk))
            return;
        d_filter.filter(d_made.data(), left, x, next + d_half);
        if (d_line.append(d_made.data(), left, keep_from - d_first) == 0)
            return;
    }
}

template <class T>
signal_view<T> matched_filter<T>::output() const
{
    const signal_view<T> made = d_line.view();
    return { made.data, made.first + d_first, made.end + d_first };
}

template class matched_filter<float>;
template class matched_filter<std::complex<float>>;

} // namespace gr::fracdelay::kernel
