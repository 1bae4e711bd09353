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
    //! The size in Hz of the unit of the block's rates, until a rate tag gives it.
    struct unit {
        double hertz = 0;         //!< 0 if unknown
        bool is_doubtful = false; //!< only a guess, so tx_time is not corrected by it
    };

    radio_tags(warner& log, unit assumed) : d_log(&log), d_assumed(assumed) { clear(); }

    void clear();

    //! Sees each tag on arrival, as an rx_time needs the rx_rate that may follow it.
    void notice(const tag_t& tag);

    //! Rewrites a tag for an output whose time is \p time.
    //! \param transmit whether tx_time is corrected as well
    void retag(tag_t& tag, kernel::position time, kernel::rates now, bool transmit);

    //! An rx_rate tag if the output rate has changed, and the stream has had such a tag.
    std::optional<tag_t> rate_tag_if_changed(kernel::rates now);

    //! An rx_time tag for an output at \p time, if the stream has had such a tag.
    std::optional<tag_t> time_at(kernel::position time, kernel::rates now) const;

private:
    void retime(tag_t& tag, kernel::position time, double in_rate) const;

    warner* d_log;
    unit d_assumed;
    pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    pmt::pmt_t d_sample_rate = pmt::mp("sample_rate"); // the key that PDUs use
    pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    pmt::pmt_t d_tx_time = pmt::mp("tx_time");

    std::deque<std::pair<uint64_t, double>> d_coming; // tagged rates, by input item
    double d_tagged_hertz = 0;
    unit d_unit;
    double d_former_unit = 0; // Hz, before the tagged rate last changed
    std::optional<kernel::rates> d_announced;
    std::optional<tag_t> d_last_time; // the last rx_time, uncorrected
};

} // namespace gr::fracdelay
