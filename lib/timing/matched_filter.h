// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/delay_line.h>
#include <gnuradio/fracdelay/fir_kernel.h>
#include <gnuradio/fracdelay/interpolator.h>

namespace gr::fracdelay::kernel
{

//! A root raised cosine with a gain of 1 at DC, cut off where the rest is below -60 dB,
//! or at \p most_half samples from its middle.
std::vector<double> root_raised_cosine(double sps, double rolloff, int64_t most_half);

//! Filters a stream with no delay, as far as its input has come.
template <class T>
class matched_filter
{
public:
    //! \param design takes out the half sample by which an even count of taps delays
    //! \param most_chunk the most outputs that may be held back, to be made together
    matched_filter(std::vector<double> taps, const interpolator& design,
                   int64_t most_chunk);

    //! Samples that the filter reaches to either side.
    int64_t half() const { return d_half; }

    //! How far the input must be ahead of the output.
    int64_t ahead() const { return d_half + d_chunk; }

    //! Starts at sample \p first, with room for \p span samples of output.
    void start(int64_t first, int64_t span);

    /*!
     * \brief Filters up to sample \p until, or as far as \p x allows.
     * \param keep_from the oldest output still needed
     */
    void update(const signal_view<T>& x, bool ended, int64_t keep_from, int64_t until);

    signal_view<T> output() const;

private:
    static std::vector<double> centred(std::vector<double> taps,
                                       const interpolator& design);
    matched_filter(const std::vector<double>& odd_taps, int64_t most_chunk);

    int64_t d_half;
    int64_t d_chunk; // made at a time: enough for an FFT to pay
    fir<T> d_filter;
    volk::vector<T> d_made;
    delay_line<T> d_line;
    int64_t d_first = 0;
};

} // namespace gr::fracdelay::kernel
