// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/prepared_signal.h"

#include "simd/flush_denormals.h"
#include "simd/vector_loops.h"
#include <cstring>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! What is left 40 dB under a tone may be only its distortion, as from 8-bit samples.
constexpr double least_left = 0.01;

} // namespace

prepared_signal::prepared_signal(int64_t length, bool real, bool is_reference)
    : d_samples(length), d_real(real), d_remover(length, real, is_reference)
{
}

void prepared_signal::clean()
{
    const flush_denormals guard;
    const double unit = scale_to_peak();
    gr_complex mean;
    volk_32fc_accumulator_s32fc(&mean, d_samples.data(), d_samples.size());
    mean /= static_cast<float>(d_samples.size());
    for (gr_complex& sample : d_samples)
        sample -= mean;
    d_level = unit * normalise();
    if (d_treated != treatment::plain)
        return;
    d_remover.remove(d_samples.data());
    if (!spurs().empty()) {
        const double left = normalise();
        d_level *= left > least_left ? left : 0;
    }
}

//! Squares would leave a float's range in some units. Returns what was divided out.
double prepared_signal::scale_to_peak()
{
    const auto count = static_cast<unsigned>(2 * d_samples.size());
    float* floats = as_floats(d_samples.data());
    int32_t peak = 0; // sizes compare as their bits do, and this loop vectorises
    for (unsigned i = 0; i < count; i++) {
        int32_t bits = 0;
        std::memcpy(&bits, floats + i, sizeof bits);
        peak = std::max(peak, bits & INT32_MAX);
    }
    const int exponent = std::min((peak >> 23) - 127, 126);
    volk_32f_s32f_multiply_32f(floats, floats, std::ldexp(1.0F, -exponent), count);
    return std::ldexp(1.0, exponent);
}

//! Scales to unit power, and returns the RMS from before.
double prepared_signal::normalise()
{
    const auto count = static_cast<unsigned>(d_samples.size());
    float* floats = as_floats(d_samples.data());
    float energy = 0;
    volk_32f_x2_dot_prod_32f(&energy, floats, floats, 2 * count);
    if (!std::isnormal(energy)) {
        std::fill(d_samples.begin(), d_samples.end(), 0);
        return 0;
    }
    const double level = std::sqrt(static_cast<double>(energy) / count);
    volk_32f_s32f_multiply_32f(floats, floats, static_cast<float>(1 / level), 2 * count);
    return level;
}

} // namespace gr::fracdelay::kernel
