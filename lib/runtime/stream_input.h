// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/burst_cutter.h"
#include "runtime/tag_mover.h"
#include <cstdint>
#include <gnuradio/fracdelay/delay_line.h>

namespace gr::fracdelay
{

//! One input's samples and tags, of one stream or burst, counted from its start.
template <class T>
class stream_input
{
public:
    void cut_into(const bursts& marks, warner& log) { d_cutter.emplace(marks, log); }
    const std::optional<burst_cutter>& cutter() const { return d_cutter; }

    void reserve(int64_t span) { d_line.reserve(span); }

    /*!
     * \brief Offers take() \p count samples, which the scheduler numbers from \p item.
     * \param fetch fills a vector with the tags of that many items
     */
    template <class Function>
    void offer(const T* samples, int64_t count, uint64_t item, Function fetch)
    {
        d_offered = samples;
        d_left = count;
        d_item = item;
        fetch(d_arrived, count + (d_cutter ? d_cutter->peek() : 0));
        if (d_cutter)
            d_cutter->mend(d_arrived, item, count);
        d_next_tag = d_arrived.begin();
    }

    bool has_tags_on_offer() const { return d_next_tag != d_arrived.end(); }

    /*!
     * \brief Takes what is on offer, to the burst's end or a full line. Returns how much.
     * \param keep_from, until the oldest sample still needed, and the first not wanted
     * \param notice sees each tag, and returns whether it is to be passed on
     */
    template <class Function>
    int64_t take(int64_t keep_from, int64_t until, Function notice)
    {
        const int64_t first = d_line.view().end;
        int64_t count = std::clamp<int64_t>(until - first, 0, d_left);
        if (d_cutter)
            count = d_cutter->cut(d_item, count, d_next_tag, d_arrived.end());
        count = d_line.append(d_offered, count, keep_from);
        for (; has_tags_on_offer() && d_next_tag->offset < d_item + count; ++d_next_tag) {
            tag_t& tag = *d_next_tag;
            tag.offset += first - d_item;
            if (!notice(tag))
                continue;
            for (size_t i = 1; i < tags.size(); i++)
                tags[i].push(tag_t(tag), is_end(tag));
            tags[0].push(std::move(tag), is_end(tag));
        }
        d_offered += count;
        d_left -= count;
        d_item += count;
        if (d_cutter)
            d_cutter->advance(count);
        if (d_cutter && d_cutter->is_whole())
            end();
        return count;
    }

    //! Declares that no more samples follow.
    void end()
    {
        d_ended = true;
        if (!d_cutter)
            return;
        d_cutter->cut_short();
        for (tag_mover& each : tags)
            each.keep_from(d_line.view().end - 1);
    }

    bool ended() const { return d_ended; }

    //! The newest item of a burst is hidden until it is known whether it is the last.
    kernel::signal_view<T> signal() const
    {
        kernel::signal_view<T> view = d_line.view();
        view.end -= d_cutter && !d_ended && view.end > 0;
        return view;
    }

    //! Makes way for the next stream or burst.
    void clear()
    {
        d_line.clear();
        for (tag_mover& each : tags)
            each.clear();
        d_ended = false;
        if (d_cutter)
            d_cutter->reset();
    }

    std::vector<tag_mover> tags =
        std::vector<tag_mover>(1); //!< for each output that it feeds

private:
    bool is_end(const tag_t& tag) const
    {
        return tag.key == d_tx_eob || (d_cutter && tag.key == d_cutter->end_key());
    }

    kernel::delay_line<T> d_line;
    std::optional<burst_cutter> d_cutter;
    bool d_ended = false;
    const pmt::pmt_t d_tx_eob = pmt::mp("tx_eob");

    const T* d_offered = nullptr;
    int64_t d_left = 0;
    uint64_t d_item = 0; // the scheduler's number for the first on offer
    std::vector<tag_t> d_arrived;
    std::vector<tag_t>::iterator d_next_tag;
};

} // namespace gr::fracdelay
