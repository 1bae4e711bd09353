// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/sync_block.h>

namespace gr::fracdelay
{

/*!
 * \brief Matches every channel to channel 0 in delay, and in phase and gain if asked.
 *
 * It follows clock drift by gliding, and holds its last good correction while it cannot
 * measure. The message port "status" sends a dict of channel and locked on each change;
 * the port "freeze" takes a bool or a number.
 */
template <class T>
class FRACDELAY_API aligner : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<aligner>;

    //! The first three are as for delay_estimator. For real samples, phase is polarity.
    //! \throws std::invalid_argument
    static sptr make(int nchannels = 2, int max_lag = 1024, int window = 8192,
                     bool correct_phase = true, bool correct_gain = false);

    //! While frozen, the corrections hold and nothing is measured.
    virtual void set_frozen(bool frozen) = 0;
    virtual bool frozen() const = 0;

    //! Whether the channel's last estimate was valid.
    virtual bool locked(int channel = 1) const = 0;

    //! The delay being taken out of a channel, in samples; NaN if there is no such
    //! channel.
    virtual double delay(int channel = 1) const = 0;

    //! Input items that the block waits for beyond the output that it makes.
    virtual int lookahead() const = 0;
};

using aligner_ff = aligner<float>;
using aligner_cc = aligner<gr_complex>;

} // namespace gr::fracdelay
