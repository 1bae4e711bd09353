// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/fir_kernel.h>

#include "design/require.h"
#include "engine/overlap_save.h"
#include "simd/flush_denormals.h"
#include "simd/vector_loops.h"

namespace gr::fracdelay::kernel
{
namespace
{

constexpr int64_t edge_outputs = 256; // per pass, where the input needs zero padding

} // namespace

template <class T>
fir<T>::fir(int ntaps, bool allow_fft)
    : d_taps(require_range("ntaps", ntaps, 1, 1 << 24)), d_edge(ntaps + edge_outputs)
{
    if (allow_fft && ntaps >= overlap_save<T>::min_taps)
        d_fft = std::make_unique<overlap_save<T>>(ntaps);
}

template <class T>
fir<T>::fir(fir&&) noexcept = default;
template <class T>
fir<T>& fir<T>::operator=(fir&&) noexcept = default;
template <class T>
fir<T>::~fir() = default;

template <class T>
void fir<T>::set_taps(const double* taps)
{
    std::reverse_copy(taps, taps + d_taps.size(), d_taps.begin());
    const auto is_used = [](float tap) { return tap != 0; };
    const auto first = std::find_if(d_taps.begin(), d_taps.end(), is_used);
    const bool copies = first != d_taps.end() && *first == 1 &&
                        std::none_of(first + 1, d_taps.end(), is_used);
    d_lone_tap = copies ? static_cast<int>(first - d_taps.begin()) : -1;
    if (d_fft)
        d_fft->taps_changed();
}

template <class T>
void fir<T>::filter(T* out, int64_t count, const signal_view<T>& x, int64_t newest)
{
    const int64_t oldest = newest - static_cast<int64_t>(d_taps.size()) + 1;
    if (d_lone_tap >= 0)
        return x.copy(oldest + d_lone_tap, count, out);

    const flush_denormals guard;
    if (!d_fft)
        return convolve(out, count, x, oldest);
    d_fft->filter(
        { { out }, { x }, oldest, { d_taps.data() } }, count,
        [&](int64_t done, int64_t n) { convolve(out + done, n, x, oldest + done); });
}

template <class T>
void fir<T>::convolve(T* out, int64_t count, const signal_view<T>& x, int64_t oldest)
{
    const auto ntaps = static_cast<int>(d_taps.size());
    for (int64_t done = 0, n = 0; done < count; done += n) {
        const int64_t from = oldest + done;
        const int64_t in_place = from >= x.first ? x.end - from - (ntaps - 1) : 0;
        n = std::min(count - done, in_place > 0 ? in_place : edge_outputs);
        const T* input = x.read(from, n + ntaps - 1, d_edge.data());
        loops::fir(as_floats(out + done), n, as_floats(input), d_taps.data(), ntaps,
                   floats_in<T>);
    }
}

template class fir<float>;
template class fir<std::complex<float>>;

} // namespace gr::fracdelay::kernel
