// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/signal_view.h>
#include <memory>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

template <class T>
class overlap_save;

/*!
 * \brief An FIR filter with real taps, for T float or std::complex<float>.
 *
 * Like every kernel, it keeps no samples between calls and serves one thread at a time.
 * Only the constructor allocates.
 */
template <class T>
class FRACDELAY_API fir
{
public:
    /*!
     * \param ntaps 1 or more; all zero until set_taps()
     * \param allow_fft lets a long filter use an FFT wherever that is faster
     */
    explicit fir(int ntaps, bool allow_fft = true);
    fir(fir&&) noexcept;
    fir& operator=(fir&&) noexcept;
    ~fir();

    //! \param taps ntaps of them, newest sample first
    void set_taps(const double* taps);

    //! out[i] = the sum of taps[k] * x[newest + i - k]. \p out must not overlap \p x.
    void filter(T* out, int64_t count, const signal_view<T>& x, int64_t newest);

private:
    void convolve(T* out, int64_t count, const signal_view<T>& x, int64_t oldest);

    volk::vector<float> d_taps; // oldest sample first
    int d_lone_tap = -1;        // set if the filter is a plain copy
    volk::vector<T> d_edge;     // zero-padded input at the ends of the view
    std::unique_ptr<overlap_save<T>> d_fft;
};

} // namespace gr::fracdelay::kernel
