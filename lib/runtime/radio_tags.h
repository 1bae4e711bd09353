// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/resampler.h"
#include "runtime/warner.h"
#include <cstdint>
#include <deque>
#include <gnuradio/tags.h>

namespace gr::fracdelay
{

//! A time as radios tag it. One double would resolve only 238 ns.
struct radio_time {
    uint64_t seconds;
    double fraction;
};

//! Reads a radio's time and rate tags, and keeps them true where samples move.
class radio_tags
{
public:
    explicit radio_tags(warner& log) : d_log(log) {}

    //! Sets how many Hz the rates' unit is, until an rx_rate tag tells; 0 if unknown.
    void assume(double hertz) { d_hertz = d_assumed_hertz = hertz; }

    void clear();

    //! What an rx_time tag says; nothing for other tags, or with a warning for junk.
    std::optional<radio_time> time_in(const tag_t& tag) const;

    //! Sees each tag on arrival, as an rx_time needs the rx_rate that may follow it.
    void notice(const tag_t& tag);

    //! Rewrites a tag for an output whose time is \p time.
    //! \param transmit whether tx_time is corrected as well
    void retag(tag_t& tag, kernel::position time, kernel::rates now, bool transmit);

    //! In a stream that has had an rx_rate, the value that a new output rate calls for.
    pmt::pmt_t news(kernel::rates now);

    const pmt::pmt_t rx_rate = pmt::mp("rx_rate");

private:
    std::optional<radio_time> read(const tag_t& tag) const;

    warner& d_log;
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    const pmt::pmt_t d_tx_time = pmt::mp("tx_time");
    std::deque<std::pair<uint64_t, double>> d_tagged_rates; // by input item
    double d_assumed_hertz = 0;
    double d_hertz = 0;
    double d_announced = 0; // the output rate
};

} // namespace gr::fracdelay
