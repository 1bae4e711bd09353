// SPDX-License-Identifier: GPL-3.0-or-later
// What FIR filters do alike, however they sum their taps. Outputs lie in the lanes, so
// there are no sums across lanes.
#if defined(FRACDELAY_SIMD_FIR_VECTORS_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FRACDELAY_SIMD_FIR_VECTORS_H
#undef FRACDELAY_SIMD_FIR_VECTORS_H
#else
#define FRACDELAY_SIMD_FIR_VECTORS_H
#endif

#include "simd/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

struct filter {
    const float* taps;
    int64_t ntaps;
    int64_t stride;
    const float* addend; // for each output, or null

    filter from_output(int64_t at) const
    {
        return { taps, ntaps, stride, addend ? addend + at : nullptr };
    }
};

//! Runs any filter, for any number of floats.
void filter_floats(float* out, int64_t floats, const float* in, filter f);

//! \param add_taps adds every tap's share to an array of that many vectors
template <int Vectors, class D, class Function>
HWY_INLINE void fir_vectors(D d, float* out, const float* addend, Function add_taps)
{
    hn::Vec<D> sums[Vectors];
    FRACDELAY_UNROLL
    for (auto& sum : sums)
        sum = hn::Zero(d);

    add_taps(sums);

    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        const size_t at = v * hn::Lanes(d);
        hn::StoreU(addend ? hn::Add(sums[v], hn::LoadU(d, addend + at)) : sums[v], d,
                   out + at);
    }
}

//! Covers \p floats, a vector or more, by calls of make(vectors, at). Eight accumulators
//! hide the latency of a multiply-add. The last piece overlaps what is done already.
template <int64_t Lanes, class Function>
HWY_INLINE void in_pieces(int64_t floats, Function make)
{
    int64_t at = 0;
    const auto while_over = [&](int64_t left, auto vectors) HWY_ATTR {
        constexpr int64_t piece = vectors * Lanes;
        for (; floats >= piece && floats - at > left; at += piece) {
            at = std::min(at, floats - piece);
            make(vectors, at);
        }
    };
    while_over(2 * Lanes, std::integral_constant<int, 8>());
    while_over(Lanes, std::integral_constant<int, 2>());
    while_over(0, std::integral_constant<int, 1>());
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
