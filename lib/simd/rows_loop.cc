// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// The stages shuffle across a whole vector for every branch, which is slow in AVX2. There
// a dot product for each output is faster, although it multiplies more.
#include "simd/phase_table.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/rows_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
#if HWY_TARGET == HWY_AVX2

namespace hn = hwy::HWY_NAMESPACE;

using vector = hn::Vec<hn::ScalableTag<float>>;
constexpr hn::ScalableTag<float> d;
constexpr int64_t block = phase_table::block;

//! Adds the two halves of each 128 bits, and interleaves the sums of \p a and \p b.
template <class Lane>
HWY_INLINE vector fold_pair(vector a, vector b)
{
    const hn::ScalableTag<Lane> wide;
    const auto first = hn::BitCast(wide, a);
    const auto second = hn::BitCast(wide, b);
    return hn::Add(hn::BitCast(d, hn::InterleaveLower(wide, first, second)),
                   hn::BitCast(d, hn::InterleaveUpper(wide, first, second)));
}

//! Sums each of block / Stride vectors into one sample.
template <int Stride>
HWY_INLINE vector fold(const vector* sums)
{
    const auto half = [](const vector* from) HWY_ATTR {
        if constexpr (Stride == 2)
            return fold_pair<double>(from[0], from[1]);
        else
            return fold_pair<double>(fold_pair<float>(from[0], from[1]),
                                     fold_pair<float>(from[2], from[3]));
    };
    const vector low = half(sums);
    const vector high = half(sums + block / Stride / 2);
    return hn::Add(hn::ConcatUpperLower(d, high, low),
                   hn::ConcatLowerUpper(d, high, low));
}

//! One block of outputs. Those past \p last repeat it, so as to read no further.
template <int Stride>
HWY_INLINE void filter_rows(float* out, const float* in, int64_t row, int64_t last,
                            const phase_table& table)
{
    const float* inputs[block];
    vector sums[block];
    FRACDELAY_UNROLL
    for (int64_t i = 0; i < block; i++) {
        inputs[i] = in + int64_t{ table.samples[row + std::min(i, last)] } * Stride;
        sums[i] = hn::Zero(d);
    }
    const float* taps = table.taps.data() + row * block;
    for (int64_t k = 0; k < int64_t{ table.width } * Stride; k += block * Stride) {
        FRACDELAY_UNROLL
        for (int64_t i = 0; i < block; i++) {
            vector tap = hn::Load(d, taps + i * block);
            FRACDELAY_KEEP_IN_REGISTER(tap);
            const vector x = hn::LoadU(d, inputs[i] + k);
            if constexpr (Stride == 2)
                sums[i] = hn::MulAdd(hn::DupOdd(tap), hn::LoadU(d, inputs[i] + k + block),
                                     hn::MulAdd(hn::DupEven(tap), x, sums[i]));
            else
                sums[i] = hn::MulAdd(tap, x, sums[i]);
        }
        taps += (table.outputs + block) * block;
    }
    FRACDELAY_UNROLL
    for (int64_t part = 0; part < Stride; part++)
        hn::StoreU(fold<Stride>(sums + part * block / Stride), d, out + part * block);
}

template <int Stride>
void rows_samples(float* out, int count, const float* in, int row,
                  const phase_table& table)
{
    int64_t period = -table.samples[row]; // its first sample
    for (; count >= block; count -= block, out += block * Stride) {
        filter_rows<Stride>(out, in + period * Stride, row, block, table);
        if (row += block; row >= table.outputs) {
            row -= table.outputs;
            period += table.inputs;
        }
    }
    if (count > 0) {
        float rest[block * Stride];
        filter_rows<Stride>(rest, in + period * Stride, row, count - 1, table);
        std::copy_n(rest, count * Stride, out);
    }
}

rows_function rows_loop(int stride)
{
    return stride == 2 ? rows_samples<2> : rows_samples<1>;
}

#else

rows_function rows_loop(int /*stride*/) { return nullptr; }

#endif
} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(rows_loop);

rows_function rows(int stride) { return HWY_DYNAMIC_DISPATCH(rows_loop)(stride); }

} // namespace gr::fracdelay::kernel::loops
#endif
