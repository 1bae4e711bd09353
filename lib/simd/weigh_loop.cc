// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set, and the compiler vectorises
// it.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/weigh_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

template <bool Adds>
HWY_INLINE void weigh_samples(float* HWY_RESTRICT out, const float* in, int count,
                              std::complex<float> gain, std::complex<float> slope,
                              int stride)
{
    const float real = gain.real();
    const float imag = gain.imag();
    const float real_slope = slope.real();
    const float imag_slope = slope.imag();
    for (int i = 0; stride == 1 && i < count; i++)
        out[i] =
            (Adds ? out[i] : 0) + (real + static_cast<float>(i) * real_slope) * in[i];
    for (int i = 0; stride == 2 && i < count; i++, in += 2, out += 2) {
        const float a = real + static_cast<float>(i) * real_slope;
        const float b = imag + static_cast<float>(i) * imag_slope;
        out[0] = (Adds ? out[0] : 0) + a * in[0] - b * in[1];
        out[1] = (Adds ? out[1] : 0) + a * in[1] + b * in[0];
    }
}

void weigh_loop(float* out, const float* in, int count, std::complex<float> gain,
                std::complex<float> slope, bool adds, int stride)
{
    adds ? weigh_samples<true>(out, in, count, gain, slope, stride)
         : weigh_samples<false>(out, in, count, gain, slope, stride);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(weigh_loop);

void weigh(float* out, const float* in, int count, std::complex<float> gain,
           std::complex<float> slope, bool adds, int stride)
{
    HWY_DYNAMIC_DISPATCH(weigh_loop)(out, in, count, gain, slope, adds, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
