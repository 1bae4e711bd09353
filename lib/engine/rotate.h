// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>

namespace gr::fracdelay::kernel
{

//! Multiplies sample i by gain * exp(2 pi j (cycles + i * cycles_per_item)).
void rotate(std::complex<float>* samples, int64_t count, double cycles,
            double cycles_per_item, double gain = 1);

} // namespace gr::fracdelay::kernel
