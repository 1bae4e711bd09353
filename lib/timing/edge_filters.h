// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include <gnuradio/fracdelay/fir_kernel.h>
#include <vector>

namespace gr::fracdelay::kernel
{

//! Two real filters that pick out both edges of a band: one edge is cosine + j sine, and
//! the other cosine - j sine.
template <class T>
struct edge_filters {
    //! A Hann window that ends \p half samples to each side, tuned to \p frequency in
    //! cycles per sample.
    edge_filters(int half, double frequency)
        : half(half), cosine(2 * half - 1, false), sine(2 * half - 1, false)
    {
        const auto window = [half](int i) { return hann(1.0 * i / half) / half; };
        double leak = 0; // the gain at DC, where a run of equal symbols lies
        for (int i = 1 - half; i < half; i++)
            leak += window(i) * turn(frequency * i).real();
        std::vector<double> even;
        std::vector<double> odd;
        for (int i = 1 - half; i < half; i++) {
            even.push_back(window(i) * (turn(frequency * i).real() - leak));
            odd.push_back(window(i) * turn(frequency * i).imag());
        }
        cosine.set_taps(even.data());
        sine.set_taps(odd.data());
    }

    int half;
    fir<T> cosine;
    fir<T> sine;
};

} // namespace gr::fracdelay::kernel
