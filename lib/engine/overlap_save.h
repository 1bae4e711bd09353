// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/fft_plan.h"
#include <cstdint>
#include <functional>
#include <gnuradio/fracdelay/signal_view.h>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief FIR filters by FFT: one alone, two on the same input, or two that are summed.
 *
 * It keeps no samples and waits for none. A short call takes a smaller FFT, or none.
 */
template <class T>
class overlap_save
{
public:
    //! With fewer taps, the direct form is nearly as fast, and rounds less.
    static constexpr int min_taps = 64;

    //! \param ninputs, noutputs 1 or 2, but not both 2
    explicit overlap_save(int ntaps, int ninputs = 1, int noutputs = 1);

    //! The outputs of the largest FFT, and so the most efficient count for a call.
    int block() const { return outputs_of(d_sizes.back()); }

    void taps_changed();

    struct job {
        std::array<T*, 2> outs;
        std::array<signal_view<T>, 2> ins;
        int64_t oldest; //!< the first sample that the first output reads
        std::array<const float*, 2> taps; //!< of each filter, oldest sample first
    };

    //! Makes \p count outputs, or has directly(first, count) make those that are too few
    //! for an FFT, or near a NaN or an infinity, which one would spread over its block.
    template <class Function>
    void filter(const job& all, int64_t count, Function directly)
    {
        for (int64_t done = 0, n = 0; done < count; done += n) {
            const int size =
                count - done >= block() ? d_usual_size : size_for_call(count - done);
            n = size < 0 ? count - done
                         : std::min<int64_t>(count - done, outputs_of(d_sizes[size]));
            if (size < 0 || !transform(all, done, static_cast<int>(n), d_sizes[size]))
                directly(done, n);
        }
    }

private:
    struct fft_size {
        int bits;
        volk::vector<float> responses{}; // of each filter
        bool is_stale = true;
    };

    struct choice {
        int size; //!< of the first block, as an index; -1 for the direct form
        double cost;
    };

    int hop_of(const fft_size& size) const;
    int outputs_of(const fft_size& size) const { return hop_of(size) * 2 / floats_in<T>; }
    int size_for_call(int64_t count) const
    {
        return cheapest(count, static_cast<int>(d_sizes.size())).size;
    }
    choice cheapest(int64_t count, int nsizes) const;
    void transform_taps(const job& all, fft_size& size);
    bool transform(const job& all, int64_t first, int count, fft_size& size);

    const int d_ntaps;
    const int d_ninputs;
    const int d_noutputs;
    const fft_plan d_fft;
    std::vector<fft_size> d_sizes; // rising
    int d_usual_size = -1;         // for a block() or more
    volk::vector<float> d_spectra; // of each input
    volk::vector<float> d_work;    // a spectrum, if two outputs need the first
    volk::vector<T> d_edge;        // a block that the caller's memory cuts short
};

} // namespace gr::fracdelay::kernel
