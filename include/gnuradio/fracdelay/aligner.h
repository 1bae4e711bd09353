// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/delay_estimate.h>
#include <gnuradio/sync_block.h>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief Matches every channel to channel 0 in delay, and in phase and gain if asked.
 *
 * It follows clock drift by gliding, and a tuner's offset by turning the phase. While it
 * cannot measure, it carries on at the last good rates. The message ports "status" and
 * "estimate" are as delay_estimator's;
 * the port "freeze" takes a bool or a number.
 */
template <class T>
class FRACDELAY_API aligner : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<aligner>;

    //! The others are as for delay_estimator. \p correct_phase corrects the frequency
    //! too, and for real samples the polarity. \throws std::invalid_argument
    static sptr make(int nchannels = 2, int max_lag = 1024, int window = 8192,
                     bool correct_phase = true, bool correct_gain = false,
                     double max_freq = 0);

    //! Corrects a channel by an estimate until it has its own, as for the very first
    //! items. The estimate's arrays began \p start items after the next output. One that
    //! is not valid is ignored, with a warning.
    virtual void preset(int channel, const delay_estimate& known, double start = 0) = 0;

    //! While frozen, the corrections coast and nothing is measured.
    virtual void set_frozen(bool frozen) = 0;
    virtual bool frozen() const = 0;

    //! Whether the channel's last estimate was valid, and showed no jump.
    virtual bool locked(int channel = 1) const = 0;

    //! The delay being taken out of a channel, in samples; NaN if there is no such
    //! channel.
    virtual double delay(int channel = 1) const = 0;

    //! The offset of that channel's tuner, in cycles per sample.
    virtual double freq(int channel = 1) const = 0;

    //! Input items that the block waits for beyond the output that it makes.
    virtual int lookahead() const = 0;
};

using aligner_ff = aligner<float>;
using aligner_cc = aligner<gr_complex>;

} // namespace gr::fracdelay
