// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// The bank filters once for each input, and only the sum-product chain runs for each
// output. As outputs are at most a sample apart, one load holds a branch's value for a
// whole vector of them, and one shuffle hands it round.
#include "simd/vector_loops.h"
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/bridge_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

using float_tag = hn::CappedTag<float, group>;
constexpr float_tag d;
constexpr int lanes = hn::MaxLanes(d);
constexpr int registers = lanes == 16 || HWY_ARCH_ARM_A64 ? 32 : 16;
constexpr int stretch = 24 * group; // floats of input that are filtered at a time
constexpr int plane = stretch + 3 * group;

template <int Branches, int Vectors>
HWY_INLINE void filter_vectors(float* planes, const bridge_job& job, int64_t at)
{
    hn::Vec<float_tag> sums[Vectors][Branches];
    const auto add_pair = [&](int pair, auto is_first) HWY_ATTR {
        const float* coefficients = job.coefficients + pair * Branches;
        hn::Vec<float_tag> terms[Vectors][2];
        FRACDELAY_UNROLL
        for (int v = 0; v < Vectors; v++) {
            auto later = hn::LoadU(d, job.later[pair] + at + v * lanes);
            auto earlier = hn::LoadU(d, job.earlier[pair] + at + v * lanes);
            FRACDELAY_KEEP_IN_REGISTER(later);
            FRACDELAY_KEEP_IN_REGISTER(earlier);
            terms[v][0] = hn::Add(later, earlier);
            terms[v][1] = hn::Sub(later, earlier);
        }
        FRACDELAY_UNROLL
        for (int i = 0; i < Vectors * Branches; i++) {
            const auto coefficient = hn::Set(d, coefficients[i / Vectors]);
            const auto term = terms[i % Vectors][i / Vectors % 2];
            auto& sum = sums[i % Vectors][i / Vectors];
            if constexpr (is_first)
                sum = hn::Mul(coefficient, term);
            else
                sum = hn::MulAdd(coefficient, term, sum);
        }
    };
    add_pair(0, std::true_type());
    for (int pair = 1; pair < job.pairs; pair++)
        add_pair(pair, std::false_type());
    FRACDELAY_UNROLL
    for (int i = 0; i < Vectors * Branches; i++)
        hn::Store(sums[i / Branches][i % Branches], d,
                  planes + i % Branches * plane + i / Branches * lanes);
}

template <int Branches>
void bridge_floats(float* out, int64_t floats, const bridge_job job, int stride)
{
    const hn::RebindToSigned<float_tag> ints;
    constexpr int bits = 26; // of a time's fraction, within a vector
    constexpr int32_t fraction = (1 << bits) - 1;
    // Rounding must not decide on which side of a sample a simple ratio's times fall.
    constexpr int32_t nudge = 4;
    const int shift = stride - 1;
    const auto time_at = [&](int64_t at) {
        return ((job.start + (at >> shift) * job.step) >> (40 - bits)) + nudge;
    };
    const auto source_at = [&](int64_t at) {
        return static_cast<int64_t>(time_at(at) >> bits << shift);
    };

    int32_t offsets[lanes];
    for (int i = 0; i < lanes; i++)
        offsets[i] = static_cast<int32_t>((i >> shift) * job.step >> (40 - bits));
    const auto lane_times = hn::LoadU(ints, offsets);
    const auto parts = hn::And(hn::Iota(ints, 0), hn::Set(ints, shift));
    const auto strides = hn::Set(ints, shift);

    HWY_ALIGN float planes[Branches * plane];
    const int64_t inputs = source_at(floats - 1) + 2 * stride;
    for (int64_t at = 0; at < floats;) {
        const int64_t first = source_at(at);
        const int64_t count = std::min<int64_t>(inputs - first, stretch);
        // Vectors side by side share the coefficients' loads.
        constexpr int vectors = std::clamp((registers - 1) / (Branches + 2), 1, 3);
        int64_t made = 0;
        for (; made < count; made += vectors * lanes)
            filter_vectors<Branches, vectors>(planes + made, job, first + made);
        const int64_t last =
            first + (count < stretch ? count : count - std::max(lanes, stride));

        for (int64_t source = first; at < floats && source <= last;
             source = source_at(at += lanes)) {
            const auto times = hn::Add(
                lane_times, hn::Set(ints, static_cast<int32_t>(time_at(at) & fraction)));
            const auto indices = hn::IndicesFromVec(
                d, hn::Add(hn::Shl(hn::ShiftRight<bits>(times), strides), parts));
            const auto steps = hn::Sub(hn::And(times, hn::Set(ints, fraction)),
                                       hn::Set(ints, nudge - 1 + (1 << (bits - 1))));
            const auto time =
                hn::Mul(hn::ConvertTo(d, steps), hn::Set(d, 1.0F / (1 << bits)));
            const float* values =
                planes + (source - first) + (lanes == 1 ? at & shift : 0);
            const auto branch = [&](int p) HWY_ATTR {
                return hn::TableLookupLanes(hn::LoadU(d, values + p * plane), indices);
            };
            // Even and odd powers apart, as one chain would wait on itself.
            const auto squared = hn::Mul(time, time);
            hn::Vec<float_tag> sums[2];
            FRACDELAY_UNROLL
            for (int p = Branches - 1; p >= 0; p--)
                sums[p % 2] = p + 2 < Branches
                                  ? hn::MulAdd(sums[p % 2], squared, branch(p))
                                  : branch(p);
            hn::StoreU(hn::MulAdd(sums[1], time, sums[0]), d, out + at);
        }
    }
}

template <int... Extra>
auto bridge_function(int branches, std::integer_sequence<int, Extra...>)
{
    using function = void (*)(float*, int64_t, bridge_job, int);
    static constexpr function table[] = { bridge_floats<3 + Extra>... };
    return table[branches - 3];
}

void bridge_loop(float* out, int count, const bridge_job& job, int stride)
{
    bridge_function(job.branches, std::make_integer_sequence<int, 11>())(
        out, int64_t{ count } * stride, job, stride);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(bridge_loop);

void bridge(float* out, int count, const bridge_job& job, int stride)
{
    HWY_DYNAMIC_DISPATCH(bridge_loop)(out, count, job, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
