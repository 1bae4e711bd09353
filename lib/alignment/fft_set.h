// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <map>

namespace gr::fracdelay::kernel
{

//! Forward FFTs by size, each planned on first use. Planning is slow, so inverses are
//! made from these by conjugation, and sizes are few: small powers of two.
class fft_set
{
public:
    fft::fft_complex_fwd& of_size(int size)
    {
        return d_plans.try_emplace(size, size).first->second;
    }

private:
    std::map<int, fft::fft_complex_fwd> d_plans;
};

} // namespace gr::fracdelay::kernel
