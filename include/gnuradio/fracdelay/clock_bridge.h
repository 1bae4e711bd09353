// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/block.h>
#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/defaults.h>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief Resamples between a source and a sink that each have a clock, such as a radio
 * and a sound card, so that neither underruns nor overruns.
 *
 * If either side has no clock, as with a file, the block is a farrow_resampler at the
 * nominal rates, and drops or adds no sample. Where that may be so, it holds back its
 * first 1.6 s of input to find out. The message port "status" sends
 * a dict of ppm, latency, slips and locked, eight times a second.
 */
template <class T>
class FRACDELAY_API clock_bridge : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<clock_bridge>;

    /*!
     * \param in_rate, out_rate nominal, in Hz; their ratio is from 1/1024 to 1024
     * \param latency seconds of signal to buffer besides the sink's own buffer, 0 to 10;
     * raised, with a warning, if too short for the chunks that the source delivers
     * \param nchannels 1 to 64 inputs and outputs, in step to the sample
     * \param bandwidth, error_db, stopband as for farrow_resampler::make()
     * \throws std::invalid_argument
     */
    static sptr make(double in_rate, double out_rate, double latency = 0.04,
                     int nchannels = 1, double bandwidth = defaults::resampler_bandwidth,
                     double error_db = defaults::error_db,
                     double stopband = defaults::stopband);

    //! How much faster than nominal the source runs, by the sink's clock; 0 until locked.
    virtual double ppm() const = 0;

    //! Seconds of signal buffered, just after the source has delivered.
    virtual double latency() const = 0;

    //! How many times the block has had to drop or pad samples since it first locked.
    virtual int64_t slips() const = 0;

    //! Whether the block is tracking both clocks now.
    virtual bool locked() const = 0;

    //! How many input items the block reads ahead of its output, and so waits for.
    virtual int lookahead() const = 0;
};

using clock_bridge_ff = clock_bridge<float>;
using clock_bridge_cc = clock_bridge<gr_complex>;

} // namespace gr::fracdelay
