// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/resampler.h"
#include "runtime/command.h"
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

//! What a time tag says; nothing, with a warning, for junk.
std::optional<radio_time> time_in(const tag_t& tag, warner& log);

//! Keeps one channel's time and rate tags true where samples move.
class radio_tags
{
public:
    //! How many Hz the rates' unit is, until a tag tells.
    struct unit {
        double hertz = 0;         //!< 0 if unknown
        bool is_doubtful = false; //!< too much so to move a transmitter's time by
    };

    radio_tags(warner& log, unit assumed) : d_log(&log), d_assumed(assumed) { clear(); }

    void clear();

    //! Sees each tag on arrival, as an rx_time needs the rx_rate that may follow it.
    void notice(const tag_t& tag);

    //! Rewrites a tag for an output whose time is \p time.
    //! \param transmit whether tx_time is corrected as well
    void retag(tag_t& tag, kernel::position time, kernel::rates now, bool transmit);

    //! In a stream that has had an rx_rate, the tag that new rates call for.
    std::optional<tag_t> news(kernel::rates now);

    //! In a stream that has had an rx_time, another for an output at \p time.
    std::optional<tag_t> time_at(kernel::position time, kernel::rates now) const;

private:
    void retime(tag_t& tag, kernel::position time, double in_rate) const;

    warner* d_log;
    unit d_assumed;
    pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    pmt::pmt_t d_sample_rate = pmt::mp("sample_rate"); // as PDUs have it
    pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    pmt::pmt_t d_tx_time = pmt::mp("tx_time");

    std::deque<std::pair<uint64_t, double>> d_coming; // tagged rates, by input item
    double d_tagged_hertz = 0;
    unit d_unit;
    double d_former_unit = 0; // before the last tag
    std::optional<kernel::rates> d_announced;
    std::optional<tag_t> d_last_time; // as it came
};

} // namespace gr::fracdelay
