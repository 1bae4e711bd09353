// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/vector_loops.h"
#include <memory>
#include <vector>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

//! The vector loops' FFT, with its tables for every size up to 2^most_bits.
class fft_plan : public loops::fft_loops
{
public:
    static constexpr int least_bits = 7;

    explicit fft_plan(int most_bits);

    loops::fft_block block(int bits, int hop, int stride) const
    {
        return { d_twiddles.data(), bits, hop, stride };
    }

private:
    std::vector<std::shared_ptr<const volk::vector<float>>> d_tables;
    std::vector<const float*> d_twiddles; // into those
};

} // namespace gr::fracdelay::kernel
