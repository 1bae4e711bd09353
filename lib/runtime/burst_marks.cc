// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/burst_marks.h"

#include <algorithm>
#include <gnuradio/fracdelay/limits.h>
#include <utility>

namespace gr::fracdelay
{
namespace
{

bool holds_nil(const tag_t& tag) { return tag.value && pmt::is_null(tag.value); }

} // namespace

burst_marks::burst_marks(const bursts& names, warner& log)
    : length_key(optional_key(names.length_key)),
      start_key(pmt::mp(names.start_key)),
      end_key(pmt::mp(names.end_key)),
      are_squelched(streaming::are_squelched(names)),
      d_log(log)
{
}

void burst_marks::read(std::vector<tag_t>& tags, int64_t item, bool is_open,
                       std::vector<streaming::mark>& marks)
{
    if (are_squelched)
        move_ends_back(tags, item, is_open);
    for (const tag_t& tag : tags) {
        if (length_key) {
            if (tag.key == length_key)
                marks.push_back({ item_of(tag), false, length_in(tag) });
        } else if (tag.value != pmt::PMT_F && !(are_squelched && holds_nil(tag))) {
            if (tag.key == start_key || tag.key == end_key)
                marks.push_back({ item_of(tag), tag.key == end_key });
        }
    }
}

tag_t burst_marks::early_end(int64_t item)
{
    d_has_ended_early = true;
    tag_t tag;
    tag.offset = item - 1;
    tag.key = end_key;
    tag.value = pmt::PMT_T;
    return tag;
}

void burst_marks::move_ends_back(std::vector<tag_t>& tags, int64_t item, bool is_open)
{
    const auto is_end = [this](const tag_t& tag) {
        return tag.key == end_key && holds_nil(tag);
    };
    const auto is_spent = [&](const tag_t& tag) {
        if (is_end(tag) && item_of(tag) > d_spent_item &&
            std::exchange(d_has_ended_early, false))
            d_spent_item = item_of(tag);
        return is_end(tag) &&
               (item_of(tag) == d_spent_item || (item_of(tag) == item && !is_open));
    };
    tags.erase(std::remove_if(tags.begin(), tags.end(), is_spent), tags.end());
    for (tag_t& tag : tags) {
        if (is_end(tag)) {
            tag.offset--;
            tag.value = pmt::PMT_T;
        }
    }
    std::stable_sort(tags.begin(), tags.end(), [](const tag_t& a, const tag_t& b) {
        return item_of(a) < item_of(b);
    });
}

int64_t burst_marks::length_in(const tag_t& tag) const
{
    const double length = to_number(tag.value).value_or(0);
    if (length >= 1 && length <= limits::packet && length == std::floor(length))
        return static_cast<int64_t>(length);
    d_log.warn("the length tag on item {} must be a whole number from 1 to 2^48, but is "
               "{}; its burst runs until the next one",
               tag.offset, describe(tag.value));
    return kernel::forever;
}

} // namespace gr::fracdelay
