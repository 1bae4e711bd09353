// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/burst_cutter.h"

#include "design/require.h"
#include <algorithm>

namespace gr::fracdelay
{

bursts::bursts(std::string length_key, std::string start_key, std::string end_key,
               bool tails, double samp_rate)
    : length_key(std::move(length_key)),
      start_key(std::move(start_key)),
      end_key(std::move(end_key)),
      tails(tails),
      samp_rate(samp_rate == 0 ? 0 : require_positive("samp_rate", samp_rate))
{
    if (this->length_key.empty() && (this->start_key.empty() || this->end_key.empty() ||
                                     this->start_key == this->end_key))
        refuse("start_key, end_key",
               fmt::format("'{}', '{}'", this->start_key, this->end_key),
               "two different names, unless there is a length_key");
}

burst_cutter::burst_cutter(const bursts& marks, warner& log)
    : d_log(log),
      d_length_key(optional_key(marks.length_key)),
      d_start_key(pmt::mp(marks.start_key)),
      d_end_key(pmt::mp(marks.end_key)),
      d_squelched(!d_length_key && marks.end_key == "squelch_eob")
{
}

// GNU Radio's squelches put their end tag on the item after the burst, which a gating one
// makes only when it next opens, and their start tag some items late. Both hold nil. So
// the end is moved back and made an ordinary one, and the start does not cut.
bool burst_cutter::is_squelch(const tag_t& tag) const
{
    return d_squelched && tag.value && pmt::is_null(tag.value);
}

void burst_cutter::mend(std::vector<tag_t>& tags, uint64_t item, int64_t count) const
{
    if (!d_squelched)
        return;
    auto kept = tags.begin();
    for (tag_t& tag : tags) {
        if (tag.key == d_end_key && is_squelch(tag)) {
            if (tag.offset == item && (d_size == 0 || is_whole()))
                continue; // it has ended the burst before
            tag.offset--;
            tag.value = pmt::PMT_T;
        }
        if (tag.offset < item + count)
            *kept++ = tag;
    }
    tags.erase(kept, tags.end());
    std::stable_sort(tags.begin(), tags.end(),
                     [](const tag_t& a, const tag_t& b) { return a.offset < b.offset; });
}

bool burst_cutter::starts(const tag_t& tag) const
{
    if (d_length_key)
        return tag.key == d_length_key;
    return tag.key == d_start_key && tag.value != pmt::PMT_F && !is_squelch(tag);
}

bool burst_cutter::ends(const tag_t& tag) const
{
    return !d_length_key && tag.key == d_end_key && tag.value != pmt::PMT_F;
}

void burst_cutter::open(uint64_t item, tag_iterator first, tag_iterator last)
{
    d_first_item = item;
    for (; first != last && first->offset == item && !d_marked; ++first) {
        if (!starts(*first))
            continue;
        if (!d_length_key) {
            d_marked = true;
            return;
        }
        d_has_length_tag = true;
        const double length = to_number(first->value).value_or(0);
        d_marked = length >= 1 && length <= 0x1p48 && length == std::floor(length);
        if (d_marked)
            d_length = std::llround(length);
        else
            d_log.warn(
                "the length tag on item {} must be a whole number from 1 to 2^48, but "
                "is {}; its burst runs until the next one",
                item, describe(first->value));
    }
    if (!d_marked && !d_has_length_tag && !d_squelched)
        d_log.warn("item {} is outside any burst, as it has no '{}' tag; it begins a "
                   "burst of its own",
                   item,
                   pmt::symbol_to_string(d_length_key ? d_length_key : d_start_key));
}

int64_t burst_cutter::cut(uint64_t item, int64_t count, tag_iterator first,
                          tag_iterator last)
{
    if (d_size == 0 && count > 0)
        open(item, first, last);
    for (; first != last; ++first) {
        const int64_t place = d_size + static_cast<int64_t>(first->offset - item);
        if (place >= std::min(d_length, d_size + count))
            break;
        if (ends(*first)) {
            d_length = place + 1;
        } else if (place > 0 && starts(*first)) {
            if (d_marked)
                d_log.warn("a burst starts at item {} before the one at item {} has "
                           "ended; that one ends there",
                           first->offset, d_first_item);
            d_length = place;
        }
    }
    return std::min(count, d_length - d_size);
}

void burst_cutter::cut_short()
{
    if (d_size == 0 || is_whole())
        return;
    if (d_marked)
        d_log.warn("the stream ended {} items into the burst at item {}", d_size,
                   d_first_item);
    d_length = d_size;
}

void burst_cutter::reset()
{
    d_size = 0;
    d_length = kernel::forever;
    d_marked = d_has_length_tag = false;
}

} // namespace gr::fracdelay
