// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/repeat_detector.h"

#include <algorithm>
#include <numeric>

namespace gr::fracdelay::kernel
{
namespace
{

constexpr int places = std::tuple_size_v<repeat_detector::folded>;

//! Manchester chips change half as often between bits as within them, and are symbols in
//! their own right.
constexpr double most_uneven = 3;

// But their bends are even. Those of filtered FSK at twice its rate differ by a factor of
// 2.3 to 3, which chance moves by a quarter in a span, and by an eighth in a long run.
constexpr double doubtful_halves = 1.4;
constexpr double most_halves = 1.9;

//! The share of the bends' power that may pulse at one rate. In a span, 99% of random
//! receivers have under 0.45, and 95% of buzzes over 0.72.
constexpr float most_pulsing = 0.6F;

//! Symbols. A burst's start looks like slower pulses, and those have harmonics anyway.
constexpr int slowest_pulse = 16;

void note(double& sum, double power)
{
    if (std::isfinite(power))
        sum += power - sum * places / repeat_detector::span / 2;
}

//! The largest power over the least, in a cycle of \p period symbols.
double unevenness(const repeat_detector::folded& powers, int period)
{
    std::array<double, 3> sums{};
    for (int i = 0; i < places; i++)
        sums[i % period] += powers[i];
    const auto [least, most] = std::minmax_element(sums.begin(), sums.begin() + period);
    return *most / *least;
}

} // namespace

template <class T>
void repeat_detector::add(const T* symbols, int count, int64_t first)
{
    auto& seen = d_seen;
    const int unknown = first == seen.next && seen.count >= 2 ? 0 : 2; // differences
    for (int i = 0; i < count; i++) {
        const std::complex<double> step = std::complex<double>(symbols[i]) - seen.last;
        const double bend = i < unknown ? 0 : std::norm(step - seen.last_step);
        if (i >= unknown) {
            note(seen.steps[(first + i) % places], std::norm(step));
            note(seen.bends[(first + i) % places], bend);
        }
        seen.last_bends[(first + i) % span] = bend;
        seen.last = symbols[i];
        seen.last_step = step;
    }
    seen.next = first + count;
    seen.count += count;
    constexpr int fewest = span / 2;
    const double halves = unevenness(seen.bends, 2);
    seen.is_doubtful = halves > doubtful_halves;
    seen.is_uneven = seen.count >= fewest &&
                     (halves > (seen.count < long_run ? most_uneven : most_halves) ||
                      unevenness(seen.bends, 3) > most_uneven ||
                      unevenness(seen.steps, 2) > most_uneven ||
                      unevenness(seen.steps, 3) > most_uneven);
    if (seen.count / fewest > (seen.count - count) / fewest)
        seen.is_pulsed = is_pulsed();
}

bool repeat_detector::is_pulsed()
{
    const auto& bends = d_seen.last_bends;
    const double scale = 1 / std::accumulate(bends.begin(), bends.end(), 0.0);
    const int size = d_fft->inbuf_length();
    float* shares = d_fft->get_inbuf();
    for (int i = 0; i < span; i++)
        shares[i] = static_cast<float>(scale * bends[(d_seen.next + i) % span]);
    std::fill(shares + span, shares + size, 0);
    d_fft->execute();
    const gr_complex* bins = d_fft->get_outbuf();
    return std::any_of(bins + size / slowest_pulse, bins + size / 2 + 1, [](auto bin) {
        return std::norm(bin) > most_pulsing * most_pulsing;
    });
}

template void repeat_detector::add(const float*, int, int64_t);
template void repeat_detector::add(const std::complex<float>*, int, int64_t);

} // namespace gr::fracdelay::kernel
