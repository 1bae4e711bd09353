// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <cstdint>
#include <gnuradio/fft/fft.h>
#include <gnuradio/fracdelay/signal_view.h>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{

//! Convolution by FFT, a block at a time.
template <class T>
class overlap_save
{
public:
    //! Below this many taps the direct form is always faster.
    static constexpr int min_taps = is_complex<T> ? 112 : 192;

    // Longer blocks waste less on the overlap, until they outgrow the cache.
    static int size_for(int ntaps)
    {
        return static_cast<int>(power_of_two_from(std::max(1024, 4 * ntaps)));
    }

    explicit overlap_save(int ntaps)
        : d_ntaps(ntaps),
          d_size(size_for(ntaps)),
          d_forward(d_size),
          d_inverse(d_size),
          d_response(is_complex<T> ? d_size : d_size / 2 + 1)
    {
    }

    //! The most outputs that one block gives.
    int block() const { return d_size - d_ntaps + 1; }

    //! A block costs the same however few of its outputs are used.
    bool pays_for(int64_t count) const
    {
        return count * d_ntaps > int64_t{ d_size } * min_taps * 3 / 4;
    }

    void taps_changed() { d_stale = true; }
    void resize(int ntaps)
    {
        d_ntaps = ntaps;
        taps_changed();
    }

    /*!
     * Returns false, with nothing written, if the block has a NaN or an infinity, which
     * would spread over all of it. \p taps are oldest sample first.
     */
    bool filter(T* out, int64_t count, const signal_view<T>& x, int64_t oldest,
                const float* taps)
    {
        if (d_stale)
            transform_taps(taps);
        T* input = d_forward.get_inbuf();
        const int64_t used = count + d_ntaps - 1;
        x.copy(oldest, used, input);
        std::fill(input + used, input + d_size, T{});
        d_forward.execute();
        volk_32fc_x2_multiply_32fc(d_inverse.get_inbuf(), d_forward.get_outbuf(),
                                   d_response.data(), d_response.size());
        d_inverse.execute();

        const T* result = d_inverse.get_outbuf() + d_ntaps - 1;
        if (!std::isfinite(std::abs(*result)))
            return false;
        std::copy_n(result, count, out);
        return true;
    }

private:
    void transform_taps(const float* taps)
    {
        T* input = d_forward.get_inbuf();
        std::fill(std::reverse_copy(taps, taps + d_ntaps, input), input + d_size, T{});
        d_forward.execute();
        volk_32f_s32f_multiply_32f(
            as_floats(d_response.data()), as_floats(d_forward.get_outbuf()),
            1.0F / static_cast<float>(d_size), 2 * d_response.size());
        d_stale = false;
    }

    int d_ntaps;
    int d_size;
    fft::fft<T, true> d_forward;
    fft::fft<T, false> d_inverse;
    volk::vector<gr_complex> d_response;
    bool d_stale = true;
};

} // namespace gr::fracdelay::kernel
