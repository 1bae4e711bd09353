// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/octave_filter.h"
#include "engine/overlap_save.h"
#include <cstdint>
#include <gnuradio/fracdelay/fir_kernel.h>

namespace gr::fracdelay::kernel
{

//! Runs an octave_filter that is not a half-band filter, by FFT where that is faster. The
//! higher rate's even and odd samples are kept apart: those on time, and the midpoints.
template <class T>
class sharp_filter
{
public:
    sharp_filter(const octave_filter& design, bool doubles)
        : d_taps{ design.on_time, design.taps },
          d_fft(design.ntaps(), doubles ? 1 : 2, doubles ? 2 : 1),
          d_spare(doubles ? 0 : d_fft.block())
    {
        // A midpoint lies after its sample, so the two ways differ in which end is 0.
        if (!doubles)
            std::reverse(d_taps[0].begin(), d_taps[0].end());
        for (const std::vector<float>& taps : d_taps) {
            const std::vector<double> newest_first(taps.rbegin(), taps.rend());
            d_direct.emplace_back(design.ntaps(), false).set_taps(newest_first.data());
        }
    }

    //! The most efficient count of samples at the lower rate.
    int block() const { return d_fft.block(); }

    //! Makes samples \p first on of \p x, and the midpoint after each.
    void twice(T* on_time, T* midpoints, int count, const signal_view<T>& x,
               int64_t first)
    {
        const int64_t oldest = first + 1 - ntaps() / 2;
        d_fft.filter({ { on_time, midpoints }, { x }, oldest, taps() }, count,
                     [&](int64_t done, int64_t n) {
                         const int64_t newest = oldest + done + ntaps() - 1;
                         d_direct[0].filter(on_time + done, n, x, newest);
                         d_direct[1].filter(midpoints + done, n, x, newest);
                     });
    }

    //! Makes outputs \p first on, up to a block(), from half of each input.
    void halve(T* out, int count, const signal_view<T>& on_time,
               const signal_view<T>& midpoints, int64_t first)
    {
        const int64_t oldest = first - ntaps() / 2;
        d_fft.filter({ { out }, { on_time, midpoints }, oldest, taps() }, count,
                     [&](int64_t done, int64_t n) {
                         const int64_t newest = oldest + done + ntaps() - 1;
                         d_direct[0].filter(out + done, n, on_time, newest);
                         d_direct[1].filter(d_spare.data(), n, midpoints, newest);
                         for (int64_t i = 0; i < n; i++)
                             out[done + i] += d_spare[i];
                     });
    }

private:
    int ntaps() const { return static_cast<int>(d_taps[1].size()); }
    std::array<const float*, 2> taps() const
    {
        return { d_taps[0].data(), d_taps[1].data() };
    }

    std::array<std::vector<float>, 2> d_taps;
    overlap_save<T> d_fft;
    std::vector<fir<T>> d_direct;
    volk::vector<T> d_spare;
};

} // namespace gr::fracdelay::kernel
