// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/signal_view.h>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

//! The recent past of a stream, in contiguous memory, for the kernels to read.
template <class T>
class delay_line
{
public:
    //! \param span the most samples that the reader needs at once
    explicit delay_line(int64_t span = 0) { reserve(span); }

    //! Makes room for a longer span. Nothing else allocates.
    void reserve(int64_t span)
    {
        // The slack is what gets appended between two moves of the span to the front.
        const auto size = static_cast<size_t>(span + std::max<int64_t>(span / 2, 16384));
        if (size > d_samples.size())
            d_samples.resize(size);
    }

    /*!
     * \brief Appends up to \p count samples, and returns how many there was room for.
     * \param keep_from the oldest sample still needed; the stream's first is number 0
     */
    int64_t append(const T* samples, int64_t count, int64_t keep_from)
    {
        // Move by whole cache lines: AMD's cores copy slowly at some other distances.
        const int64_t first = std::min(keep_from, d_end) / aligned * aligned;
        if (count > room() && first > d_first) {
            std::copy(slot(first), slot(d_end), d_samples.data());
            d_first = first;
        }
        count = std::min(count, room());
        std::copy_n(samples, count, slot(d_end));
        d_end += count;
        return count;
    }

    //! Valid until the line changes.
    signal_view<T> view() const { return { d_samples.data(), d_first, d_end }; }

    //! Starts a new stream.
    void clear() { d_first = d_end = 0; }

private:
    static constexpr int64_t aligned = (64 + sizeof(T) - 1) / sizeof(T);

    int64_t room() const
    {
        return static_cast<int64_t>(d_samples.size()) - (d_end - d_first);
    }
    T* slot(int64_t number) { return d_samples.data() + (number - d_first); }

    volk::vector<T> d_samples;
    int64_t d_first = 0;
    int64_t d_end = 0;
};

} // namespace gr::fracdelay::kernel
