// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/burst_cutter.h"
#include "stream/processor.h"
#include <cstdint>
#include <gnuradio/fracdelay/delay_line.h>

namespace gr::fracdelay::streaming
{

//! Samples that a caller has at hand, the same number on each channel.
struct offer {
    const void* const* channels = nullptr;
    int64_t count = 0;
    int64_t first_item = 0;    //!< the caller's number for the first
    std::vector<mark> marks{}; //!< in order, by those numbers
    int64_t taken = 0;
    size_t marks_taken = 0;
};

//! The delay lines of one stream or burst, and what a processor is shown of them.
template <class T>
class stream_input
{
public:
    stream_input(int nchannels, const std::optional<bursts>& marks, warner& log)
        : d_lines(nchannels)
    {
        d_shown.signals.resize(nchannels);
        d_shown.is_burst = marks.has_value();
        d_shown.tails = marks && marks->tails;
        if (marks)
            d_cutter.emplace(*marks, log);
    }

    input<T>& shown() { return d_shown; }
    const input<T>& shown() const { return d_shown; }
    const std::optional<burst_cutter>& cutter() const { return d_cutter; }

    //! Items taken so far.
    int64_t size() const { return d_lines[0].view().end; }

    //! Readies the lines for \p now. Allocates if they must grow.
    //! \throws std::bad_alloc
    void keep(const reach& now)
    {
        const int64_t span = span_of(now);
        // A system that overcommits grants each line, but not what they take together.
        if (d_lines.size() > 1 && !d_lines.back().fits(span))
            volk::vector<T>().reserve(d_lines.size() * d_lines[0].size_for(span));
        for (auto& line : d_lines) {
            line.reserve(span);
            line.recall(now.cursor - now.behind);
        }
        show();
    }

    //! The memory that keep() takes.
    double bytes_for(const reach& now) const
    {
        return 1.0 * sizeof(T) * d_lines.size() * d_lines[0].size_for(span_of(now));
    }

    //! Takes up to \p most more of an offer, to the burst's end or until the lines are
    //! full. Returns how many.
    int64_t take(offer& from, int64_t most, const reach& now)
    {
        const int64_t item = from.first_item + from.taken;
        int64_t count = std::clamp<int64_t>(most, 0, from.count - from.taken);
        if (size() == 0)
            d_shown.first_item = item;
        if (d_cutter)
            count = d_cutter->cut(item, count, from.marks.cbegin() + from.marks_taken,
                                  from.marks.cend());
        for (size_t i = 0; i < d_lines.size() && count > 0; i++)
            count =
                d_lines[i].append(static_cast<const T*>(from.channels[i]) + from.taken,
                                  count, now.cursor - now.behind, now.past);
        from.taken += count;
        while (from.marks_taken < from.marks.size() &&
               from.marks[from.marks_taken].item < item + count)
            from.marks_taken++;
        if (d_cutter) {
            d_cutter->advance(count);
            d_shown.ended = d_cutter->is_whole();
        }
        show();
        return count;
    }

    //! Declares that no more samples follow.
    void end()
    {
        d_shown.ended = size() > 0;
        if (d_cutter)
            d_cutter->cut_short();
        show();
    }

    //! Shows a whole signal from the caller's memory, in place of the delay lines.
    void borrow(const kernel::signal_view<T>& samples, int64_t count)
    {
        d_shown.signals[0] = samples;
        d_shown.end = count;
        d_shown.ended = true;
    }

    //! Prepares for the next stream or burst.
    void clear()
    {
        for (auto& line : d_lines)
            line.clear();
        d_shown.ended = false;
        d_shown.leads_in = d_shown.tails;
        if (d_cutter)
            d_cutter->reset();
        show();
    }

private:
    static int64_t span_of(const reach& now)
    {
        return now.past + now.behind + now.ahead + now.early;
    }

    // A burst's newest item is hidden until we know whether it is the last.
    void show()
    {
        d_shown.end = size() - (d_cutter && !d_shown.ended && size() > 0);
        for (size_t i = 0; i < d_lines.size(); i++) {
            const kernel::signal_view<T> held = d_lines[i].view();
            d_shown.signals[i] = { held.data, held.first, d_shown.end };
        }
    }

    std::vector<kernel::delay_line<T>> d_lines;
    std::optional<burst_cutter> d_cutter;
    input<T> d_shown;
};

} // namespace gr::fracdelay::streaming
