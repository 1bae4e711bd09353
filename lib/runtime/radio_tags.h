// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/resampler.h"
#include "runtime/warner.h"
#include <deque>
#include <gnuradio/tags.h>

namespace gr::fracdelay
{

//! A time as radios tag it. One double would resolve only 238 ns.
struct radio_time {
    uint64_t seconds;
    double fraction;
};

//! Reads a radio's rx_time and rx_rate tags, and keeps them true where the rate changes.
class radio_tags
{
public:
    explicit radio_tags(warner& log) : d_log(&log) {}

    //! What an rx_time tag says; nothing for other tags, or with a warning for junk.
    std::optional<radio_time> time_in(const tag_t& tag) const;

    //! Sees each tag on arrival, as an rx_time needs the rx_rate that may follow it.
    void notice(const tag_t& tag);

    //! Rewrites a tag for an output whose time is \p time.
    //! \param now in any unit, until an rx_rate tag tells which
    void retag(tag_t& tag, kernel::position time, kernel::rates now);

    //! In a stream that has had an rx_rate, the tag that a new output rate calls for.
    std::optional<tag_t> news(kernel::rates now);

private:
    warner* d_log;
    pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    std::deque<std::pair<uint64_t, double>> d_tagged_rates; // by input item
    double d_hertz = 1;                                     // in the rates' unit
    double d_announced = 0;                                 // the output rate
};

} // namespace gr::fracdelay
