// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/command.h"
#include "stream/burst_cutter.h"
#include <cstdint>
#include <gnuradio/tags.h>

namespace gr::fracdelay
{

/*!
 * \brief Reads the tags that mark bursts.
 *
 * GNU Radio's squelches put their start tag some items late, and their end tag on the
 * item after the burst. A gating squelch writes that item only when it next opens. Both
 * tags hold nil. So the end tag is moved back one item and made an ordinary one, and the
 * start tag is not taken as a mark.
 */
class burst_marks
{
public:
    burst_marks(const bursts& names, warner& log);

    /*!
     * \brief Finds the marks among the tags of the items from \p item on.
     * \param is_open whether the item before them may yet be a burst's last
     */
    void read(std::vector<tag_t>& tags, int64_t item, bool is_open,
              std::vector<streaming::mark>& marks);

    //! Makes an end tag for item \p item - 1, in place of the squelch's late one.
    tag_t early_end(int64_t item);

    //! Forgets the item numbers, which the scheduler has reset.
    void restart()
    {
        d_has_ended_early = false;
        d_spent_item = -1;
    }

    const pmt::pmt_t length_key; //!< null if unused
    const pmt::pmt_t start_key;
    const pmt::pmt_t end_key;
    const bool are_squelched;

private:
    void move_ends_back(std::vector<tag_t>& tags, int64_t item, bool is_open);
    int64_t length_in(const tag_t& tag) const;

    warner& d_log;
    bool d_has_ended_early = false; // so the squelch's next end tag is dropped
    int64_t d_spent_item = -1;      // the item of the dropped end tag
};

//! A tag's item. One that was moved back from item 0 is at -1.
inline int64_t item_of(const tag_t& tag) { return static_cast<int64_t>(tag.offset); }

} // namespace gr::fracdelay
