// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::fracdelay::kernel
{

//! Samples first to end - 1 of a signal, in memory that someone else owns. The kernels
//! take the signal to be zero everywhere else.
template <class T>
struct signal_view {
    const T* data; //!< sample number `first`
    int64_t first;
    int64_t end;

    bool holds(int64_t from, int64_t count) const
    {
        return from >= first && from + count <= end;
    }
    bool misses(int64_t from, int64_t count) const
    {
        return from >= end || from + count <= first;
    }

    //! Where sample \p number lies, for one from first to end.
    const T* address(int64_t number) const { return data + (number - first); }

    //! Copies \p count samples from number \p from on, zeros included.
    void copy(int64_t from, int64_t count, T* out) const
    {
        const int64_t before = std::clamp<int64_t>(first - from, 0, count);
        const int64_t until = std::clamp<int64_t>(end - from, before, count);
        std::fill(out, out + before, T{});
        if (until > before)
            std::copy_n(address(from + before), until - before, out + before);
        std::fill(out + until, out + count, T{});
    }

    //! Points to \p count samples from number \p from on: in place if the view holds
    //! them all, or else in \p spare, as copy() writes them.
    const T* read(int64_t from, int64_t count, T* spare) const
    {
        if (holds(from, count))
            return address(from);
        copy(from, count, spare);
        return spare;
    }
};

} // namespace gr::fracdelay::kernel
