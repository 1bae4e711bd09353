// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_search.h"

#include "design/require.h"
#include "simd/flush_denormals.h"

namespace gr::fracdelay::kernel
{
namespace
{

// Each size of frame is four times the last, so a rate is tried in three of them.
constexpr int smallest_bits = 9;
constexpr int largest_bits = 21;
constexpr int bits_apart = 2;

//! The largest size of frame that is under \p samples, or else the smallest.
int bits_under(double samples)
{
    int bits = smallest_bits;
    while (bits < largest_bits && std::ldexp(1, bits + bits_apart) < samples)
        bits += bits_apart;
    return bits;
}

//! How far past an end of the range a rate may seem to be, by the error in finding it.
constexpr double range_margin = 1.01;

//! Rates this much too slow are tried as well, or their harmonics would pass for an
//! answer.
constexpr double slower_still = 8;

} // namespace

rate_search::rate_search(double min_sps, double max_sps, int64_t longest)
    : d_min_sps(
          require_range("min_sps", min_sps, limits::least_searched_sps, limits::sps)),
      d_max_sps(require_range("max_sps", max_sps, min_sps, limits::sps)),
      d_least_bits(bits_under(4 * edge_matcher::fewest_symbols * min_sps)),
      d_most_bits(bits_under(std::min(edge_matcher::most_symbols * max_sps,
                                      4 * static_cast<double>(longest)))),
      d_matcher(1 / (slower_still * max_sps), 1 / min_sps, d_most_bits)
{
}

void rate_search::start(int64_t first)
{
    d_first = d_end = first;
    d_seen.clear();
}

// A verdict takes longer the more there is to judge, so the steps grow.
int64_t rate_search::next_end() const
{
    return d_end + std::clamp((d_end - d_first) / 8, longest_step / 16, longest_step);
}

template <class T>
void rate_search::step(const signal_view<T>& x)
{
    look(x, next_end(), false);
}

template <class T>
void rate_search::finish(const signal_view<T>& x, int64_t end)
{
    look(x, end, true);
}

//! Frames overlap by half, and the first has its middle on the first sample.
template <class T>
void rate_search::look(const signal_view<T>& x, int64_t end, bool is_last)
{
    const flush_denormals guard;
    d_is_real = !is_complex<T>;
    const int64_t from = std::clamp(d_first, x.first, x.end);
    const signal_view<T> span{ x.address(from), from, std::clamp(end, from, x.end) };
    for (int bits = d_least_bits; bits <= d_most_bits; bits += bits_apart) {
        const int64_t half = int64_t{ 1 } << (bits - 1);
        if (half >= 2 * (end - d_first))
            break;
        for (int64_t middle = d_end - (d_end - d_first) % half;
             is_last ? middle - half / 2 < end : middle + half <= end; middle += half)
            d_matcher.look(span, middle, bits, d_seen);
    }
    d_end = end;
    d_seen.erase(std::remove_if(d_seen.begin(), d_seen.end(),
                                [&](const sighting& old) { return old.frame < first(); }),
                 d_seen.end());
}

rate_verdict rate_search::verdict(std::optional<double> about) const
{
    const rate_verdict found = judge_rate(d_seen, d_end - first(), d_is_real, about);
    const bool is_in_range =
        found.sps * range_margin > d_min_sps && found.sps < d_max_sps * range_margin;
    return is_in_range ? found : rate_verdict{};
}

template void rate_search::step(const signal_view<float>&);
template void rate_search::step(const signal_view<gr_complex>&);
template void rate_search::finish(const signal_view<float>&, int64_t);
template void rate_search::finish(const signal_view<gr_complex>&, int64_t);

} // namespace gr::fracdelay::kernel
