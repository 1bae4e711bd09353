// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trajectory.h"
#include "stream/warner.h"
#include <cstdint>
#include <gnuradio/fracdelay/bursts.h>
#include <vector>

namespace gr::fracdelay::streaming
{

//! Says that a burst starts or ends with an item.
struct mark {
    int64_t item;
    bool is_end = false;
    int64_t length = 0; //!< from a length tag; forever if the tag was invalid
};

/*!
 * \brief Finds where bursts end, from their marks, and warns of marks that are wrong.
 *
 * A burst begins where the last one ended, marked or not, so no item is ever left out.
 */
class burst_cutter
{
public:
    using mark_iterator = std::vector<mark>::const_iterator;

    burst_cutter(const bursts& marks, warner& log);

    //! How many of the next \p count items, from number \p item on, belong to the burst.
    //! \param first, last the marks on those items, and on any later ones
    int64_t cut(int64_t item, int64_t count, mark_iterator first, mark_iterator last);

    void advance(int64_t count) { d_size += count; }
    bool is_whole() const { return d_size == d_length; }

    //! Ends the burst here, as the stream has ended.
    void cut_short();

    //! Prepares for the next burst.
    void reset();

    bool has_length_tag() const { return d_has_length_tag; }

    //! In items; forever until that is known.
    int64_t length() const { return d_length; }

private:
    void open(int64_t item, mark_iterator first, mark_iterator last);

    warner& d_log;
    const std::string d_start_key; // empty if bursts need no start tag
    int64_t d_first_item = 0;
    int64_t d_size = 0; // so far
    int64_t d_length = kernel::forever;
    bool d_needs_end = false;
    bool d_has_length_tag = false;
};

//! Whether the marks are those of GNU Radio's squelches, whose starts come late.
inline bool are_squelched(const bursts& marks)
{
    return marks.length_key.empty() && marks.end_key == "squelch_eob";
}

} // namespace gr::fracdelay::streaming
