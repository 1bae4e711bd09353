// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// Going up, the sum-product chain runs for each output. Every time lies between a sample
// and a midpoint, which are the even and the odd samples of twice the rate. With those
// two kinds kept apart, one load holds a branch's value for a whole vector of outputs,
// and one shuffle hands it round.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/short_farrow_up_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/short_farrow_bank.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

//! Branch 0 is the sample itself, and has no plane.
template <int Branches, int Stride>
void filter_both(float* planes, int floats, const float* even, const float* odd,
                 const short_farrow& filter)
{
    constexpr int count = Branches - 1;
    constexpr int kinds = 2 * count + 6 <= registers ? 2 : 1;
    filter_samples<Branches, count, kinds, Stride>(planes, floats, even, odd - Stride,
                                                   filter);
    if constexpr (kinds == 1)
        filter_samples<Branches, count, 1, Stride>(planes + count * plane, floats, odd,
                                                   even, filter);
}

//! The branches' values for the even samples, or for the odd ones.
struct filtered {
    const float* first_branch;
    const float* planes; //!< of the others
};

//! The chain on one kind of sample.
//! \param fetch gives each lane its value, from the address of the first lane's
template <int Branches, class Fetch>
HWY_INLINE vector share_of(filtered kind, uint64_t at, Fetch fetch, vector w)
{
    vector share[1];
    chain<Branches>(share, { w }, [&](int b) HWY_ATTR {
        return fetch((b == 0 ? kind.first_branch : kind.planes + (b - 1) * plane) + at);
    });
    return share[0];
}

/*!
 * \brief The times of a vector of outputs.
 *
 * A lane's time is the first lane's plus an offset. Its fraction wraps round in 32 bits,
 * and is under the offset's exactly when the sum has carried into the next sample.
 */
template <int Stride>
struct lane_times {
    static constexpr int most = std::max<int>(lanes / Stride, 1);
    static constexpr int unused_bits = time_bits - 32;

    explicit lane_times(uint64_t step)
        : shuffled(static_cast<int>(
              std::min<uint64_t>((most - 1) * one_sample / step + 1, most)))
    {
        HWY_ALIGN int32_t values[2][lanes];
        for (int i = 0; i < lanes; i++) {
            const uint64_t whole = std::min(i / Stride, shuffled - 1) * step >> time_bits;
            values[0][i] = static_cast<int32_t>(whole) * Stride + i % Stride;
            values[1][i] = static_cast<int32_t>(i / Stride * step >> unused_bits);
        }
        uncarried = hn::Load(ints, values[0]);
        carried =
            hn::Min(hn::Add(uncarried, hn::Set(ints, Stride)), hn::Set(ints, lanes - 1));
        offsets = hn::Load(ints, values[1]);
    }

    HWY_INLINE void move_to(uint64_t time)
    {
        fractions =
            hn::Add(offsets, hn::Set(ints, static_cast<int32_t>(time >> unused_bits)));
        // As a signed number, a fraction is the distance from the nearest even sample.
        w_odd = hn::Mul(hn::Abs(hn::ConvertTo(d, fractions)), hn::Set(d, 0x1p-31F));
    }

    //! A fetch for share_of().
    HWY_INLINE auto shuffle(bool odd) const
    {
        const auto carries = hn::Lt(odd ? turned(fractions) : fractions, turned(offsets));
        return [from = hn::IfThenElse(carries, carried, uncarried)](const float* values)
                   HWY_ATTR {
                       return hn::TableLookupLanes(hn::LoadU(d, values),
                                                   hn::IndicesFromVec(d, from));
                   };
    }

    int shuffled; //!< outputs that spread over no more samples than one load holds
    int_vector uncarried;
    int_vector carried;
    int_vector offsets;
    int_vector fractions;
    vector w_odd;
};

//! Makes the outputs at times from \p time on. Returns how many took no shuffle.
template <int Branches, int Stride>
HWY_NOINLINE int combine(float* out, int count, const filtered even, const filtered odd,
                         uint64_t time, uint64_t step)
{
    constexpr uint64_t half = one_sample / 2;
    lane_times<Stride> now(step);
    now.move_to(time);
    const auto make = [&](int outputs, auto evens, auto odds) HWY_ATTR {
        const vector w_odd = now.w_odd;
        const vector w_even = hn::Sub(hn::Set(d, 1), w_odd);
        now.move_to(time + outputs * step); // a vector ahead, or the chains would wait
        FRACDELAY_UNROLL
        for (int part = 0; part < Stride; part += lanes) {
            const vector from_odd =
                share_of<Branches>(odd, (time >> time_bits) * Stride + part, odds, w_odd);
            const vector from_even = share_of<Branches>(
                even, ((time + half) >> time_bits) * Stride + part, evens, w_even);
            hn::StoreU(hn::MulAdd(from_even, w_even, hn::Mul(from_odd, w_odd)), d,
                       out + part);
        }
        time += outputs * step;
        out += outputs * Stride;
    };

    // Near a step of 1, most vectors of outputs read consecutive samples of either kind.
    // Near a step of 0, most read only one. Either way, those need no shuffle.
    const float* const end = out + int64_t{ count } * Stride;
    int unshuffled = 0;
    const auto if_step_is_near = [&](uint64_t whole_step, auto fetch) HWY_ATTR {
        const auto slip = (now.most - 1) * static_cast<int64_t>(step - whole_step);
        while (std::abs(slip) < int64_t{ half / 2 } && out < end) {
            // The last lane is in the same half of an interval as the first.
            while (out < end && (time ^ (time + slip)) < half) {
                make(now.most, fetch, fetch);
                unshuffled += now.most;
            }
            if (out < end)
                make(now.shuffled, now.shuffle(false), now.shuffle(true));
        }
    };
    if_step_is_near(one_sample,
                    [](const float* values) HWY_ATTR { return hn::LoadU(d, values); });
    if_step_is_near(0, [](const float* values)
                           HWY_ATTR { return broadcast<Stride>(values); });
    while (out < end)
        make(now.shuffled, now.shuffle(false), now.shuffle(true));
    return unshuffled;
}

template <int Branches, int Stride>
int interpolate_outputs(float* out, int count, const float* even, const float* odd,
                        const short_farrow& filter, fixed_times when)
{
    const auto fitting = static_cast<int>(
        std::min<uint64_t>((stretch / Stride - 3) * one_sample / when.step, count));
    const int per_stretch = fitting < count ? fitting / group * group : count;

    HWY_ALIGN float planes[2 * (Branches - 1) * plane];
    int unshuffled = 0;
    for (int done = 0; done < count; done += per_stretch) {
        const int n = std::min(per_stretch, count - done);
        const uint64_t time = when.start + done * when.step;
        const uint64_t start = time % one_sample;
        const uint64_t first = time / one_sample * Stride;
        const int floats =
            static_cast<int>((start + (n - 1) * when.step) / one_sample + 2) * Stride;
        filter_both<Branches, Stride>(planes, floats, even + first, odd + first, filter);
        unshuffled += combine<Branches, Stride>(
            out + int64_t{ done } * Stride, n, { even + first, planes },
            { odd + first, planes + (Branches - 1) * plane }, start, when.step);
    }
    return unshuffled;
}

int short_farrow_up_loop(float* out, int count, const float* samples,
                         const float* midpoints, const short_farrow& filter,
                         fixed_times when, int stride)
{
    return with_constants(filter.branches, stride, [&](auto branches, auto floats) {
        return interpolate_outputs<branches, floats>(out, count, samples, midpoints,
                                                     filter, when);
    });
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(short_farrow_up_loop);

int short_farrow_up(float* out, int count, const float* samples, const float* midpoints,
                    const short_farrow& filter, fixed_times when, int stride)
{
    return HWY_DYNAMIC_DISPATCH(short_farrow_up_loop)(out, count, samples, midpoints,
                                                      filter, when, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
