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
    //! \param unit the size in Hz of the unit of the block's rates, until a rate tag
    //! gives it; 0 if unknown
    radio_tags(warner& log, double unit) : d_log(&log), d_assumed(unit) { clear(); }

    void clear();
    void begin_stream();

    bool is_time(const tag_t& tag) const
    {
        return tag.key == d_rx_time || tag.key == d_tx_time;
    }
    bool is_rate(const tag_t& tag) const
    {
        return tag.key == d_rx_rate || tag.key == d_sample_rate;
    }

    //! Sees each tag on arrival, as a time tag depends on tags that may follow it.
    void notice(const tag_t& tag);

    using tag_iterator = std::vector<tag_t>::const_iterator;

    //! Whether any time among these tags of one item could be moved.
    bool can_move_times(tag_iterator first, tag_iterator last) const;

    /*!
     * \brief Rewrites a time tag for an output whose time is \p time.
     *
     * If the sample rate is unknown, it stays as it is on an output beside its sample.
     * \returns false if it cannot be true there, and has to be dropped
     */
    bool retime(tag_t& tag, kernel::position time, kernel::rates now);

    //! Rewrites a rate tag.
    void rescale(tag_t& tag, kernel::rates now);

    //! An rx_rate tag if the output rate has changed, and the stream has had such a tag.
    std::optional<tag_t> rate_tag_if_changed(kernel::rates now);

    //! An rx_time tag for an output at \p time, if the stream has had such a tag and that
    //! output gets none of its own.
    std::optional<tag_t> time_at(kernel::position time, kernel::rates now) const;

private:
    double rate_in(const tag_t& tag) const;
    void take_rates_until(const tag_t& tag, kernel::rates now);
    bool is_superseded(kernel::position time, kernel::rates now) const;
    bool move_time(tag_t& tag, kernel::position time, kernel::rates now) const;

    warner* d_log;
    double d_assumed;
    pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    pmt::pmt_t d_sample_rate = pmt::mp("sample_rate"); // the key that PDUs use
    pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    pmt::pmt_t d_tx_time = pmt::mp("tx_time");

    std::deque<std::pair<uint64_t, double>> d_coming; // tagged rates, by input item
    std::deque<int64_t> d_coming_times;               // the items that have an rx_time
    double d_tagged_hertz = 0;
    double d_unit = 0;
    double d_former_unit = 0; // Hz, before the tagged rate last changed
    std::optional<kernel::rates> d_announced;
    std::optional<tag_t> d_last_time; // the last rx_time, uncorrected
};

} // namespace gr::fracdelay
