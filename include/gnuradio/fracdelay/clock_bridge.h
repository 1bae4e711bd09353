// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/block.h>
#include <gnuradio/fracdelay/api.h>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief Resamples between a source and a sink that each have a clock, such as a radio
 * and a sound card, so that neither runs dry or over.
 *
 * Where either side has no clock, as with a file, it is a farrow_resampler at the nominal
 * rates, and no sample is dropped or added. It holds its first second of input to find
 * that out. The message port "status" gives a dict of ppm, latency, slips and locked,
 * eight times a second.
 */
template <class T>
class FRACDELAY_API clock_bridge : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<clock_bridge>;

    /*!
     * \param in_rate, out_rate nominal, in Hz; their ratio is from 1/1024 to 1024
     * \param latency seconds of signal to keep in hand besides the sink's own buffer, up
     * to 10; it is raised, with a warning, if it is too short for the source's bursts
     * \param nchannels 1 to 64 inputs and outputs, in step to the sample
     * \param bandwidth fraction of the lower Nyquist frequency, up to 0.98
     * \param error_db error, images and aliases in that band, from -130 to below 0
     * \throws std::invalid_argument
     */
    static sptr make(double in_rate, double out_rate, double latency = 0.04,
                     int nchannels = 1, double bandwidth = 0.8, double error_db = -80);

    //! How much faster than nominal the source runs, by the sink's clock; 0 before a
    //! lock.
    virtual double ppm() const = 0;

    //! Seconds of signal in hand, just after the source has delivered.
    virtual double latency() const = 0;

    //! How often it has had to drop or pad samples since it first locked.
    virtual int64_t slips() const = 0;

    //! Whether it is following both clocks now.
    virtual bool locked() const = 0;
};

using clock_bridge_ff = clock_bridge<float>;
using clock_bridge_cc = clock_bridge<gr_complex>;

} // namespace gr::fracdelay
