// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include <vector>

namespace gr::fracdelay::kernel
{

//! Two real filters that pick out both edges of a band: one edge is cosine + j sine, and
//! the other cosine - j sine. The first is even and the second odd.
struct edge_filters {
    //! A Hann window that ends \p half samples to each side, tuned to \p frequency in
    //! cycles per sample.
    edge_filters(int half, double frequency) : half(half)
    {
        const auto window = [half](int i) { return hann(1.0 * i / half) / half; };
        double leak = 0; // the gain at DC, where a run of equal symbols lies
        for (int i = 1 - half; i < half; i++)
            leak += window(i) * turn(frequency * i).real();
        for (int i = 0; i < half; i++)
            taps.emplace_back(window(i) * (turn(frequency * i) - leak));
    }

    int half;
    std::vector<std::complex<float>> taps; //!< from the middle to the oldest sample
};

} // namespace gr::fracdelay::kernel
