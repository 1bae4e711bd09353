// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "contenders.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "peak.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace bench::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

size_t peak_loop()
{
    constexpr int chains = 12;
    constexpr size_t rounds = 10000;
    static volatile float opaque = 0.5F;
    const hn::ScalableTag<float> d;
    const auto factor = hn::Set(d, opaque);
    hn::Vec<decltype(d)> sums[chains];
    for (auto& sum : sums)
        sum = hn::Set(d, opaque);
    for (size_t round = 0; round < rounds; round++) {
        FRACDELAY_UNROLL
        for (auto& sum : sums)
            sum = hn::MulAdd(sum, factor, factor);
    }
    for (auto& sum : sums)
        opaque = hn::GetLane(sum) / 2;
    return rounds * chains * hn::Lanes(d);
}

} // namespace bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bench
{

HWY_EXPORT(peak_loop);

size_t multiply_adds() { return HWY_DYNAMIC_DISPATCH(peak_loop)(); }

} // namespace bench
#endif
