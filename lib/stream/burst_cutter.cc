// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/burst_cutter.h"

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

namespace streaming
{

burst_cutter::burst_cutter(const bursts& marks, warner& log)
    : d_log(log),
      d_start_key(are_squelched(marks)       ? ""
                  : marks.length_key.empty() ? marks.start_key
                                             : marks.length_key)
{
}

void burst_cutter::open(int64_t item, mark_iterator first, mark_iterator last)
{
    d_first_item = item;
    for (; first != last && first->item == item && !d_needs_end; ++first) {
        if (first->is_end)
            continue;
        d_has_length_tag = first->length > 0;
        d_needs_end = first->length < kernel::forever;
        if (d_has_length_tag)
            d_length = first->length;
    }
    if (!d_needs_end && !d_has_length_tag && !d_start_key.empty())
        d_log.warn("item {} is outside any burst, as it has no '{}' tag; it begins a "
                   "burst of its own",
                   item, d_start_key);
}

int64_t burst_cutter::cut(int64_t item, int64_t count, mark_iterator first,
                          mark_iterator last)
{
    if (d_size == 0 && count > 0)
        open(item, first, last);
    for (; first != last; ++first) {
        const int64_t place = d_size + first->item - item;
        if (place >= std::min(d_length, d_size + count))
            break;
        if (first->is_end) {
            d_length = place + 1;
        } else if (place > 0) {
            if (d_needs_end)
                d_log.warn("a burst starts at item {} before the one at item {} has "
                           "ended; that one ends there",
                           first->item, d_first_item);
            d_length = place;
        }
    }
    return std::min(count, d_length - d_size);
}

void burst_cutter::cut_short()
{
    if (d_size == 0 || is_whole())
        return;
    if (d_needs_end)
        d_log.warn("the stream ended {} items into the burst at item {}", d_size,
                   d_first_item);
    d_length = d_size;
}

void burst_cutter::reset()
{
    d_size = 0;
    d_length = kernel::forever;
    d_needs_end = d_has_length_tag = false;
}

} // namespace streaming
} // namespace gr::fracdelay
