// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::fracdelay::kernel
{

//! The latest values of a series, in one piece, by their numbers.
template <class T>
class history
{
public:
    //! \param span the most values that are needed at once, new ones included
    explicit history(int64_t span) : d_span(span), d_values(3 * span) {}

    int64_t end() const { return d_end; }
    const T* at(int64_t number) const { return d_values.data() + (number - d_first); }

    //! Where \p count more can be written, which grow() then takes in.
    T* room_for(int64_t count)
    {
        if (d_end + count - d_first > 3 * d_span) {
            std::copy(at(d_end - d_span), at(d_end), d_values.begin());
            d_first = d_end - d_span;
        }
        return d_values.data() + (d_end - d_first);
    }
    void grow(int64_t count) { d_end += count; }

    void clear() { d_first = d_end = 0; }

private:
    const int64_t d_span;
    std::vector<T> d_values;
    int64_t d_first = 0;
    int64_t d_end = 0;
};

} // namespace gr::fracdelay::kernel
