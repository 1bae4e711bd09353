// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <string>

namespace gr::fracdelay
{

/*!
 * \brief How tags mark the bursts of a stream.
 *
 * A block that is given this filters each burst separately, with zeros before and after,
 * and finishes it as soon as its last item arrives. Tags on a burst's first and last
 * items go on its first and last outputs, and its length tag is rewritten.
 */
struct FRACDELAY_API bursts {
    /*!
     * \param length_key names the length tags that delimit bursts; empty for none
     * \param start_key, end_key name the tags on a burst's first and last items; used
     * only if there is no length_key
     * \param tails lengthens each burst so that none of the filter's response is cut off,
     * and moves tx_time back by the samples added in front
     * \param samp_rate of the input in Hz, for moving time tags; 0 if unknown. With no
     * rate from here or from a tag, a burst that has a time gets no samples in front
     * \throws std::invalid_argument
     */
    explicit bursts(std::string length_key = "", std::string start_key = "tx_sob",
                    std::string end_key = "tx_eob", bool tails = false,
                    double samp_rate = 0);

    std::string length_key;
    std::string start_key;
    std::string end_key;
    bool tails;
    double samp_rate;
};

} // namespace gr::fracdelay
