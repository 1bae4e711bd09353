// SPDX-License-Identifier: GPL-3.0-or-later
// What the Farrow filter's loops do alike, however they fill their lanes.
#if defined(FRACDELAY_SIMD_FARROW_VECTORS_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FRACDELAY_SIMD_FARROW_VECTORS_H
#undef FRACDELAY_SIMD_FARROW_VECTORS_H
#else
#define FRACDELAY_SIMD_FARROW_VECTORS_H
#endif

#include "simd/vectors.h"
#include <gnuradio/fracdelay/limits.h>
#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

using every_order = std::make_integer_sequence<int, limits::interpolator_order + 1>;

//! Lane i gets lane i >> shift: both floats of a complex sample share a value.
HWY_INLINE vector spread(vector values, int shift)
{
    return hn::TableLookupLanes(
        values, hn::IndicesFromVec(d, hn::ShiftRightSame(hn::Iota(ints, 0), shift)));
}

//! The output of a pinned bank: the line between two samples, and the bend away from it.
//! \param u the fraction less 1/2
HWY_INLINE vector bent_line(vector newer, vector older, vector bend, vector u)
{
    const vector half = hn::Set(d, 0.5F);
    const vector slope = hn::MulAdd(bend, hn::Sub(u, half), hn::Sub(older, newer));
    return hn::MulAdd(slope, hn::Add(u, half), newer);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
