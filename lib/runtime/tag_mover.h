// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <gnuradio/fracdelay/times.h>
#include <gnuradio/tags.h>

namespace gr::fracdelay
{

/*!
 * \brief Keeps each tag until the output that is nearest to its sample.
 *
 * An end tag marks a boundary, not a sample: it goes on the output before the one nearest
 * to the next sample. A packet's outputs are those whose times lie within it, so the tags
 * of its first sample go on the first of those. A tag's offset is its input item, and
 * tags come in order.
 */
class tag_mover
{
public:
    void push(tag_t&& tag, bool is_end)
    {
        (is_end ? d_ends : d_waiting).push_back(std::move(tag));
    }

    //! Says that a packet begins at \p sample, or that the last ends before it.
    void begin_packet(int64_t sample)
    {
        if (d_packets.empty() || d_packets.back() < sample)
            d_packets.push_back(sample);
    }

    //! Leaves the tags from \p sample on for flush().
    void keep_from(int64_t sample) { d_kept_from = sample; }

    //! Calls place(tag) for the tags of sample 0, end tags aside.
    template <class Function>
    void take_first(Function place)
    {
        for (; !d_waiting.empty() && d_waiting.front().offset == 0; d_waiting.pop_front())
            place(d_waiting.front());
    }

    /*!
     * \brief Calls place(tag, i) for each tag that belongs on output i of a run. For an
     * end tag, i may be -1.
     * \param step nominal inputs per output
     */
    template <class Function>
    void move(const kernel::times& when, int64_t count, double step, Function place)
    {
        move(d_waiting, 0, when, count, step, place);
        move(d_ends, 1, when, count, step, place);
        while (!d_packets.empty() && d_packets.front() < when.start.whole)
            d_packets.pop_front();
    }

    bool has_ends() const { return !d_ends.empty(); }

    //! Calls place(tag, -1) for the end tags that come just before an output at \p next.
    template <class Function>
    void move_ends(kernel::position next, double step, Function place)
    {
        move(d_ends, 1, { next }, 1, step, place);
    }

    //! Calls place(tag) for every tag that is left.
    template <class Function>
    void flush(Function place)
    {
        for (auto* tags : { &d_waiting, &d_ends })
            for (; !tags->empty(); tags->pop_front())
                place(tags->front());
    }

    void clear()
    {
        flush([](const tag_t&) {});
        d_packets.clear();
        d_kept_from = INT64_MAX;
    }

private:
    //! The tags of \p sample go on the first output whose time has reached this.
    kernel::position due_at(int64_t sample, double step) const
    {
        const bool is_first =
            std::binary_search(d_packets.begin(), d_packets.end(), sample);
        return kernel::position{ sample } -
               kernel::position::from(is_first ? 0 : step / 2);
    }

    template <class Function>
    void move(std::deque<tag_t>& tags, int shift, const kernel::times& when,
              int64_t count, double step, Function place)
    {
        for (int64_t i = 0; !tags.empty(); tags.pop_front()) {
            const auto sample = static_cast<int64_t>(tags.front().offset);
            if (sample >= d_kept_from)
                return;
            i += when.after(i).first_reaching(due_at(sample + shift, step), count - i);
            if (i == count)
                return;
            place(tags.front(), i - shift);
        }
    }

    std::deque<tag_t> d_waiting;
    std::deque<tag_t> d_ends;
    std::deque<int64_t> d_packets; // their first samples
    int64_t d_kept_from = INT64_MAX;
};

} // namespace gr::fracdelay
