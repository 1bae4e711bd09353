// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/delay_block.h>
#include <gnuradio/fracdelay/sinc_design.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

//! Delays by a fixed number of samples, whole or not, with a windowed sinc.
template <class T>
class FRACDELAY_API sinc_delay : public delay_block
{
public:
    using sptr = std::shared_ptr<sinc_delay>;

    /*!
     * \param delay samples, from min_delay to max_delay
     * \param ntaps 2 to 4096
     * \param shape the window
     * \param min_delay, max_delay limits in samples, at which the delay stops. Without
     * them it reaches 2^26 either way, but a jump of over 2^18 past the longest delay so
     * far waits until its past has been kept
     * \param causal no look-ahead: adds latency() to the delay, which must be 0 or more
     * \param tag_key the name of the stream tags that are commands; empty for none
     * \param marks if given, the tags that mark bursts; each is processed separately
     * \param nchannels 1 to 64 inputs and outputs, under one set of commands. Command
     * tags and burst tags are read from input 0
     * \throws std::invalid_argument
     */
    static sptr make(double delay, int ntaps = defaults::ntaps,
                     window shape = window::kaiser, std::optional<double> min_delay = {},
                     std::optional<double> max_delay = {}, bool causal = false,
                     const std::string& tag_key = "",
                     const std::optional<bursts>& marks = {}, int nchannels = 1);

    //! Takes effect at the next output item.
    virtual void set_delay(double delay) = 0;
};

using sinc_delay_ff = sinc_delay<float>;
using sinc_delay_cc = sinc_delay<gr_complex>;

} // namespace gr::fracdelay
