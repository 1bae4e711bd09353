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
#include <hwy/highway.h>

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

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
#endif
