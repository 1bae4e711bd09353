// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/signal_view.h>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief The recent past of a stream, in contiguous memory, for the kernels to read.
 *
 * When its memory is full, it moves only the samples that are being read to the front,
 * and begins a new lap. Older ones lie where the last lap left them until this one
 * overwrites them, so a long past costs no copying unless it is recalled.
 */
template <class T>
class delay_line
{
public:
    //! \param span the most samples that the reader needs at once
    explicit delay_line(int64_t span = 0) { reserve(span); }

    //! The samples of memory that a span takes. The slack is appended between two moves.
    static int64_t size_for(int64_t span)
    {
        return span + std::max(span / 2, 2 * least_slack);
    }

    //! Whether reserve() would have no need to allocate.
    bool fits(int64_t span) const { return span + least_slack <= d_size; }

    //! Makes room for a longer span. Nothing else allocates. \throws std::bad_alloc
    void reserve(int64_t span)
    {
        if (!fits(span)) {
            d_samples.reserve(size_for(span));
            d_size = size_for(span);
        }
        d_span = std::max(d_span, span);
    }

    /*!
     * \brief Appends up to \p count samples, and returns how many there was room for.
     * \param read_from the oldest sample still read; the stream's first is number 0
     * \param past how many samples before that one are kept for recall()
     */
    int64_t append(const T* samples, int64_t count, int64_t read_from, int64_t past = 0)
    {
        const int64_t keep_from = read_from - past;
        if (d_last_lap < d_span + least_slack)
            recall(keep_from); // or this lap would run into it
        const int64_t done = fill(samples, count, keep_from);
        if (done == count || used() < d_size)
            return done;
        const int64_t lap = std::min(read_from, d_end) - d_first;
        const bool leaves_past = lap > std::max(d_span, d_end - keep_from) + least_slack;
        begin_lap(leaves_past ? read_from : keep_from);
        return done + fill(samples + done, count - done, keep_from);
    }

    //! Extends view() back to sample \p from, or to the oldest that is still there.
    void recall(int64_t from)
    {
        if (from >= d_first)
            return;
        if (const int64_t left = d_last_lap - used(); left > 0) {
            std::rotate(slot(d_first), slot(d_end), slot(d_end) + left);
            d_first -= left;
        }
        d_last_lap = 0;
    }

    //! Valid until the line changes.
    signal_view<T> view() const { return { d_samples.data(), d_first, d_end }; }

    //! Starts a new stream.
    void clear() { d_first = d_end = d_last_lap = 0; }

private:
    static constexpr int64_t least_slack = 8192;

    int64_t used() const { return d_end - d_first; }
    T* slot(int64_t number) { return d_samples.data() + (number - d_first); }

    int64_t fill(const T* samples, int64_t count, int64_t keep_from)
    {
        const bool keeps_last_lap = d_last_lap > 0 && keep_from < d_first;
        const int64_t end = keeps_last_lap ? keep_from + d_last_lap : d_first + d_size;
        count = std::clamp<int64_t>(end - d_end, 0, count);
        // Memory is touched only as it is needed, so a short stream takes little.
        d_samples.resize(std::max<size_t>(d_samples.size(), used() + count));
        std::copy_n(samples, count, slot(d_end));
        d_end += count;
        return count;
    }

    void begin_lap(int64_t first)
    {
        // Move by whole cache lines: AMD's cores copy slowly at some other distances.
        constexpr int64_t aligned = (64 + sizeof(T) - 1) / sizeof(T);
        const int64_t lap = (std::min(first, d_end) - d_first) / aligned * aligned;
        if (lap <= 0)
            return;
        std::copy(slot(d_first + lap), slot(d_end), d_samples.data());
        d_first += lap;
        d_last_lap = lap;
    }

    volk::vector<T> d_samples;
    int64_t d_size = 0;
    int64_t d_span = 0;
    int64_t d_first = 0;
    int64_t d_end = 0;
    int64_t d_last_lap = 0; // past slot(d_end) lie the samples this much older
};

} // namespace gr::fracdelay::kernel
