// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/sync_block.h>

namespace gr::fracdelay
{

/*!
 * \brief What the sinc and Farrow delays share: y[n] = x(n - latency() - delay).
 *
 * N items in give N items out, unless bursts get tails, and tags stay on their sample.
 * Delays are in samples, and positive is later. Commands arrive on the message port
 * "delay", or as stream tags. Each is a delay, a pair of any key and a delay, or a dict
 * of delay, offset (the output item at which to act), ramp (the items to glide over) and
 * rate (the change of delay per sample).
 *
 * Any thread may call any method, and none throws. A delay stops at a limit that was
 * stated. An impossible command changes nothing, and a warning says why.
 */
class FRACDELAY_API delay_block : virtual public gr::sync_block
{
public:
    //! The delay of the next output item, without the delay input. A jump that waits for
    //! its past does not show until it is made.
    virtual double delay() const = 0;

    //! The limits that were stated, or else the delays that the block is ready for.
    virtual double min_delay() const = 0;
    virtual double max_delay() const = 0;

    //! Whole samples added to the delay: the filter's own if causal, else 0.
    virtual int latency() const = 0;

    //! How many input items the block reads ahead of its output, and so waits for.
    virtual int lookahead() const = 0;
};

} // namespace gr::fracdelay
