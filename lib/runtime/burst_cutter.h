// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/command.h"
#include <cstdint>
#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/tags.h>

namespace gr::fracdelay
{

/*!
 * \brief Finds where bursts end, from their marks, and warns of marks that are wrong.
 *
 * A burst begins where the last one ended, marked or not, so no item is ever left out.
 */
class burst_cutter
{
public:
    using tag_iterator = std::vector<tag_t>::const_iterator;

    burst_cutter(const bursts& marks, warner& log);

    //! How many items past those at hand may have a tag that matters.
    int peek() const { return d_squelched; }

    //! Makes the marks among the tags of \p count + peek() items, from \p item on, stand
    //! on the items that they mean, and keeps the tags before \p item + \p count.
    void mend(std::vector<tag_t>& tags, uint64_t item, int64_t count) const;

    //! How many of the next \p count items, from number \p item on, belong to the burst.
    //! \param first, last their tags, and any later ones
    int64_t cut(uint64_t item, int64_t count, tag_iterator first, tag_iterator last);

    void advance(int64_t count) { d_size += count; }
    bool is_whole() const { return d_size == d_length; }

    //! Ends the burst here, as the stream has ended.
    void cut_short();

    //! Makes way for the next burst.
    void reset();

    bool has_length_tag() const { return d_has_length_tag; }

    //! In items; forever until that is known.
    int64_t length() const { return d_length; }

    //! The scheduler's number for the burst's first item.
    uint64_t first_item() const { return d_first_item; }

    const pmt::pmt_t& length_key() const { return d_length_key; } //!< null if unused
    const pmt::pmt_t& end_key() const { return d_end_key; }

private:
    void open(uint64_t item, tag_iterator first, tag_iterator last);
    bool starts(const tag_t& tag) const;
    bool ends(const tag_t& tag) const;
    bool is_squelch(const tag_t& tag) const;

    warner& d_log;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_start_key;
    const pmt::pmt_t d_end_key;
    const bool d_squelched;
    uint64_t d_first_item = 0;
    int64_t d_size = 0; // so far
    int64_t d_length = kernel::forever;
    bool d_marked = false; // at its start, so that it needs an end
    bool d_has_length_tag = false;
};

} // namespace gr::fracdelay
