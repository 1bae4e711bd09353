// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief Changes the sample rate by any ratio: y[m] = x(m * in_rate / out_rate).
 *
 * N items in give ceil(N * out_rate / in_rate) out. Tags stay on their sample, and
 * rx_rate and rx_time stay true. The message port "rate" takes a new out_rate, or a dict
 * of in_rate, out_rate and offset.
 */
template <class T>
class FRACDELAY_API farrow_resampler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<farrow_resampler>;

    /*!
     * \param in_rate, out_rate in any one unit; their ratio is from 1/1024 to 1024
     * \param bandwidth fraction of the lower Nyquist frequency, up to 0.98
     * \param error_db limit on the whole error in that band, and on all that comes out
     * past the stopband; -120 to below 0
     * \param design if given, is the only filter, as for interpolator::choose(): there
     * is then no anti-alias filter
     * \param length_key the name of the packet length tags to rescale; empty for none
     * \param marks if given, the tags that mark bursts; each is processed separately
     * \param nchannels 1 to 64 inputs and outputs, under one set of commands. Burst tags
     * are read from input 0
     * \param stopband fraction of the lower Nyquist frequency, from bandwidth + 0.02 to
     * 2 - bandwidth. Up to it a tone may be weakened; at 1, none changes its frequency
     * \throws std::invalid_argument
     */
    static sptr make(double in_rate, double out_rate,
                     double bandwidth = defaults::resampler_bandwidth,
                     double error_db = defaults::error_db,
                     const std::optional<interpolator>& design = {},
                     const std::string& length_key = "",
                     const std::optional<bursts>& marks = {}, int nchannels = 1,
                     double stopband = defaults::stopband);

    //! A rate that would take the ratio outside 1/1024 to 1024 changes nothing until
    //! the other is set to suit it. Once a packet's length tag has gone out, a change
    //! waits for its end.
    virtual void set_in_rate(double in_rate) = 0;
    virtual void set_out_rate(double out_rate) = 0;
    virtual double in_rate() const = 0;
    virtual double out_rate() const = 0;

    //! How many input items the block reads ahead of its output, and so waits for.
    virtual int lookahead() const = 0;
};

using farrow_resampler_ff = farrow_resampler<float>;
using farrow_resampler_cc = farrow_resampler<gr_complex>;

} // namespace gr::fracdelay
