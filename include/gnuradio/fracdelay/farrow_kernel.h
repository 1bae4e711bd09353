// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/fir_kernel.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/times.h>
#include <memory>

namespace gr::fracdelay::kernel
{

class filter_bank;

/*!
 * \brief Answers "what was the signal at time t?" with a Farrow filter.
 *
 * The engine behind every block but the sinc delay; T is float or std::complex<float>.
 * A kernel keeps no samples between calls, allocates only when it is constructed, and
 * serves one thread at a time.
 */
template <class T>
class FRACDELAY_API farrow
{
public:
    explicit farrow(const interpolator& design = interpolator::for_spec());
    farrow(farrow&&) noexcept;
    farrow& operator=(farrow&&) noexcept;
    ~farrow();

    const interpolator& design() const { return d_design; }
    int ntaps() const { return d_design.ntaps(); }

    //! The newest sample read for time t is number ceil(t) + latency().
    int latency() const { return d_design.latency(); }

    /*!
     * \brief out[i] = x(when[i]), for times in any order. \p out must not overlap \p x.
     * \returns false if a delay was NaN or past about 2^27, which makes that output junk
     */
    bool evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when);

private:
    bool evaluate_line(T* out, int64_t count, const signal_view<T>& x, const times& when);
    void evaluate_steady(T* out, int64_t count, const signal_view<T>& x, position start);
    int evaluate_glide(T* out, int count, const signal_view<T>& x, position start,
                       double slope);
    int evaluate_wander(T* out, int count, const signal_view<T>& x, const times& when);
    bool evaluate_batch(T* out, int count, const signal_view<T>& x, const times& when);

    interpolator d_design;
    std::unique_ptr<const filter_bank> d_bank;

    // A steady delay collapses the bank into one FIR filter.
    fir<T> d_fir;
    std::vector<double> d_taps;
    double d_fraction = -1;

    // One batch of times, split into a sample number and a fraction each.
    volk::vector<int32_t> d_samples;
    volk::vector<float> d_fractions;
    volk::vector<T> d_branches; // their outputs, for times that crowd
    volk::vector<T> d_edge;     // zero-padded input at the ends of the view
};

} // namespace gr::fracdelay::kernel
