// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set, and the compiler vectorises
// most of it.
#include "design/maths.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/weigh_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

//! Complex samples, in whole vectors. Returns how many.
template <bool Adds>
HWY_INLINE int weigh_pairs([[maybe_unused]] float* out, [[maybe_unused]] const float* in,
                           [[maybe_unused]] int count,
                           [[maybe_unused]] std::complex<float> gain,
                           [[maybe_unused]] std::complex<float> slope)
{
    int i = 0;
#if HWY_TARGET != HWY_SCALAR
    const auto across = [](float imag) HWY_ATTR {
        return hn::OddEven(hn::Set(d, imag), hn::Set(d, -imag));
    };
    const vector real = hn::Set(d, gain.real());
    const vector real_slope = hn::Set(d, slope.real());
    const vector imag = across(gain.imag());
    const vector imag_slope = across(slope.imag());
    vector time = hn::ConvertTo(d, hn::ShiftRight<1>(hn::Iota(ints, 0)));
    for (; i + lanes / 2 <= count; i += lanes / 2, in += lanes, out += lanes) {
        const vector x = hn::LoadU(d, in);
        const vector sum = hn::MulAdd(hn::MulAdd(time, real_slope, real), x,
                                      Adds ? hn::LoadU(d, out) : hn::Zero(d));
        hn::StoreU(
            hn::MulAdd(hn::MulAdd(time, imag_slope, imag), hn::Reverse2(d, x), sum), d,
            out);
        time = hn::Add(time, hn::Set(d, 0.5F * lanes));
    }
#endif
    return i;
}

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
    if (stride == 1)
        return;
    const int done = weigh_pairs<Adds>(out, in, count, gain, slope);
    in += 2 * done;
    out += 2 * done;
    for (int i = done; i < count; i++, in += 2, out += 2) {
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

//! \p value less the nearest whole number, by additions, which any instruction set has.
HWY_INLINE double fraction_of(double value)
{
    constexpr double no_fraction = 0x1.8p52;
    return value - (value + no_fraction - no_fraction);
}

// Taylor's series are good to 1e-8 for a quarter of the angle, which is then doubled
// twice.
void turn_loop(float* HWY_RESTRICT samples, int64_t count, const double* delays,
               double frequency)
{
    const double per_whole = fraction_of(frequency);
    for (int64_t i = 0; i < count; i++) {
        const double part = fraction_of(delays[i]);
        const double x =
            -pi / 2 * fraction_of(per_whole * (delays[i] - part) + frequency * part);
        const double y = x * x;
        const double s =
            x *
            (1 + y * (-1. / 6 + y * (1. / 120 + y * (-1. / 5040 + y * (1. / 362880)))));
        const double c =
            1 +
            y * (-1. / 2 +
                 y * (1. / 24 + y * (-1. / 720 + y * (1. / 40320 - y * (1. / 3628800)))));
        const double twice_s = 2 * s * c;
        const auto sine = static_cast<float>(2 * twice_s * (c * c - s * s));
        const auto cosine = static_cast<float>(1 - 2 * twice_s * twice_s);
        const float real = samples[2 * i];
        const float imag = samples[2 * i + 1];
        samples[2 * i] = real * cosine - imag * sine;
        samples[2 * i + 1] = real * sine + imag * cosine;
    }
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(weigh_loop);
HWY_EXPORT(turn_loop);

void turn_by_delays(float* samples, int64_t count, const double* delays, double frequency)
{
    HWY_DYNAMIC_DISPATCH(turn_loop)(samples, count, delays, frequency);
}

void weigh(float* out, const float* in, int count, std::complex<float> gain,
           std::complex<float> slope, bool adds, int stride)
{
    HWY_DYNAMIC_DISPATCH(weigh_loop)(out, in, count, gain, slope, adds, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
