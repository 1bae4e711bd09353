// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/carrier.h"
#include <complex>
#include <cstdint>
#include <gnuradio/fracdelay/farrow_kernel.h>

namespace gr::fracdelay::kernel
{

//! What one path does through a run of outputs.
struct path_run {
    position delay;
    position rate; //!< of the delay
    std::complex<double> gain;
    std::complex<double> slope{}; //!< of the gain
    //! If set, a gain for each output, used instead of gain and slope.
    const std::complex<float>* gains = nullptr;

    path_run after(int64_t outputs) const
    {
        return { delay + rate * outputs, rate,
                 gain + static_cast<double>(outputs) * slope, slope, gains };
    }
};

/*!
 * \brief Sums paths, each a Farrow filter and a gain.
 *
 * If the delays are steady and it is cheaper, the paths collapse into one FIR filter for
 * the gains and one for the gains' slopes.
 */
template <class T>
class path_sum
{
public:
    //! The longest run with a gain for each output.
    static constexpr int piece = 1024;

    //! \param frequency of a carrier, in cycles per sample
    path_sum(size_t count, const interpolator& design, double frequency = 0);

    const interpolator& design() const { return d_engines[0].design(); }

    //! Writes the outputs from number \p item on, for paths that have a gain and a slope.
    //! Allocates once new delays have held.
    void evaluate(T* out, int64_t count, const signal_view<T>& x, int64_t item,
                  const std::vector<path_run>& paths);

    //! Writes the outputs of path \p index alone, or adds them to \p out if \p adds.
    void evaluate(T* out, int64_t count, const signal_view<T>& x, int64_t item,
                  const path_run& path, size_t index, bool adds = false);

    //! That in two steps, so that several outputs can share a filter: delays up to a
    //! piece of \p x, and then gives that the path's gain, as often as needed.
    void delay(int count, const signal_view<T>& x, int64_t item, const path_run& path,
               size_t index);
    void weigh(T* out, int count, const path_run& path, bool adds);

private:
    //! One of four filters: for the real or imaginary part of the gains or their slopes.
    struct part {
        fir<T> filter;
        bool is_used = false;
    };

    bool collapse(const std::vector<path_run>& paths, int64_t count);
    void place_taps(const std::vector<path_run>& paths, int span, bool may_transform);
    void set_parts(const std::vector<path_run>& paths);

    carrier<T> d_carrier;
    std::vector<farrow<T>> d_engines; // each keeps the taps of its path's fraction
    volk::vector<T> d_delayed;
    volk::vector<T> d_weighed;

    std::vector<path_run> d_last;            // the paths of the last run
    int64_t d_steady_for = 0;                // outputs, at those delays
    std::vector<std::vector<double>> d_taps; // of each path, if they are collapsed
    int64_t d_earliest = 0;                  // whole samples of delay
    std::vector<double> d_sum;
    std::vector<part> d_parts;
    bool d_is_stale = true;       // the parts have older gains
    bool d_may_transform = false; // only steady gains go through an FFT
};

} // namespace gr::fracdelay::kernel
