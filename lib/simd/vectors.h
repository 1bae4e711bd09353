// SPDX-License-Identifier: GPL-3.0-or-later
// Included once for each instruction set, so the guard is Highway's, which toggles.
#if defined(FRACDELAY_SIMD_VECTORS_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FRACDELAY_SIMD_VECTORS_H
#undef FRACDELAY_SIMD_VECTORS_H
#else
#define FRACDELAY_SIMD_VECTORS_H
#endif

#include "simd/vector_loops.h"
#include "simd/vector_targets.h"
#include <cstdint>
#include <cstring>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

using float_tag = hn::CappedTag<float, group>;
using int_tag = hn::RebindToSigned<float_tag>;
using vector = hn::Vec<float_tag>;
using int_vector = hn::Vec<int_tag>;
constexpr float_tag d;
constexpr int_tag ints;
constexpr int64_t lanes = hn::MaxLanes(d);
constexpr int registers = lanes == 16 || HWY_ARCH_ARM_A64 ? 32 : 16;

//! One sample, in the place of every sample that a vector holds.
template <int Stride>
HWY_INLINE vector broadcast(const float* sample)
{
    if constexpr (Stride == 1 || lanes == 1) {
        return hn::Set(d, *sample);
    } else {
        hwy::UnsignedFromSize<Stride * sizeof(float)> both = 0;
        std::memcpy(&both, sample, sizeof(both));
        return hn::BitCast(d,
                           hn::Set(hn::Repartition<decltype(both), float_tag>(), both));
    }
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
