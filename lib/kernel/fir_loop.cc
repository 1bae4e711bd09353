// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "kernel/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/fir_loop.cc"
#include "kernel/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

// Outputs lie in the lanes, so there are no sums across lanes. Taps that are a whole
// vector apart want the same input for neighbouring accumulators, and share its load.
template <int Taps, int Vectors, class D>
HWY_INLINE void add_taps(D d, hn::Vec<D> (&sums)[Vectors], const float* in,
                         const float* taps, int64_t apart)
{
    hn::Vec<D> tap[Taps];
    FRACDELAY_UNROLL
    for (int t = 0; t < Taps; t++)
        tap[t] = hn::Set(d, taps[t * apart]);
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors + Taps - 1; v++) {
        auto x = hn::LoadU(d, in + v * hn::Lanes(d));
        FRACDELAY_KEEP_IN_REGISTER(x);
        FRACDELAY_UNROLL
        for (int t = 0; t < Taps; t++)
            if (v - t >= 0 && v - t < Vectors)
                sums[v - t] = hn::MulAdd(tap[t], x, sums[v - t]);
    }
}

template <int Vectors, class D>
HWY_INLINE void fir_vectors(D d, float* out, const float* in, const float* taps,
                            int64_t ntaps, int64_t stride)
{
    hn::Vec<D> sums[Vectors];
    FRACDELAY_UNROLL
    for (auto& sum : sums)
        sum = hn::Zero(d);

    const int64_t apart = static_cast<int64_t>(hn::Lanes(d)) >> (stride - 1);
    for (int64_t k = 0; apart == 0 && k < ntaps; k++) // one lane, complex samples
        add_taps<1>(d, sums, in + k * stride, taps + k, 0);
    for (int64_t phase = 0; phase < apart; phase++) {
        int64_t k = phase;
        for (; k + 3 * apart < ntaps; k += 4 * apart)
            add_taps<4>(d, sums, in + k * stride, taps + k, apart);
        if (k + 2 * apart < ntaps)
            add_taps<3>(d, sums, in + k * stride, taps + k, apart);
        else if (k + apart < ntaps)
            add_taps<2>(d, sums, in + k * stride, taps + k, apart);
        else if (k < ntaps)
            add_taps<1>(d, sums, in + k * stride, taps + k, apart);
    }

    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++)
        hn::StoreU(sums[v], d, out + v * hn::Lanes(d));
}

template <class D>
void fir_floats(D d, float* out, int64_t floats, const float* in, const float* taps,
                int ntaps, int stride)
{
    constexpr int64_t lanes = hn::MaxLanes(D());
    if constexpr (lanes > 1) {
        if (floats < lanes)
            return fir_floats(hn::Half<D>(), out, floats, in, taps, ntaps, stride);
    }

    // Eight accumulators hide the latency of a multiply-add.
    constexpr int vectors = 8;
    int64_t i = 0;
    for (; i + vectors * lanes <= floats; i += vectors * lanes)
        fir_vectors<vectors>(d, out + i, in + i, taps, ntaps, stride);
    // The last piece overlaps what is done already.
    if (i > 0 && floats - i > 2 * lanes) {
        i = floats - vectors * lanes;
        return fir_vectors<vectors>(d, out + i, in + i, taps, ntaps, stride);
    }
    for (; i < floats; i += lanes) {
        i = std::min(i, floats - lanes);
        fir_vectors<1>(d, out + i, in + i, taps, ntaps, stride);
    }
}

void fir_loop(float* out, int64_t count, const float* in, const float* taps, int ntaps,
              int stride)
{
    fir_floats(hn::ScalableTag<float>(), out, count * stride, in, taps, ntaps, stride);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(fir_loop);

void fir(float* out, int64_t count, const float* in, const float* taps, int ntaps,
         int stride)
{
    HWY_DYNAMIC_DISPATCH(fir_loop)(out, count, in, taps, ntaps, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
