// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set. Its version 1.0 cannot
// multiply 64-bit lanes, so the loops are plain ones, which the compiler vectorises.
#include "simd/vector_loops.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/datapath_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

HWY_INLINE int64_t shifted(int64_t value, int shift)
{
    return static_cast<int64_t>(static_cast<uint64_t>(value) << shift);
}

HWY_INLINE void operate(const hardware_node& node, int64_t* HWY_RESTRICT out,
                        const int64_t* a, const int64_t* b, int count)
{
    const auto each = [=](auto value_at) {
#if !HWY_COMPILER_MSVC
#pragma GCC unroll 4
#endif
        for (int i = 0; i < count; i++)
            out[i] = value_at(i);
    };
    const int sa = node.a_shift;
    const int sb = node.b_shift;
    const int64_t constant = node.constant;
    const auto dropped = static_cast<int>(constant);
    const int64_t top = int64_t{ 1 } << (node.bits - 1);
    using operation = hardware_node::operation;
    switch (node.op) {
    case operation::tap:
        return;
    case operation::fraction:
        return each([=](int i) { return a[i] - top; });
    case operation::add:
        if (sa + sb == 0)
            return each([=](int i) { return a[i] + b[i]; });
        return each([=](int i) { return shifted(a[i], sa) + shifted(b[i], sb); });
    case operation::subtract:
        if (sa + sb == 0)
            return each([=](int i) { return a[i] - b[i]; });
        return each([=](int i) { return shifted(a[i], sa) - shifted(b[i], sb); });
    case operation::negate:
        return each([=](int i) { return -a[i]; });
    case operation::scale:
        return each([=](int i) { return a[i] * constant; });
    case operation::multiply:
        return each([=](int i) { return a[i] * b[i]; });
    case operation::drop:
        return each([=](int i) { return a[i] >> dropped; });
    case operation::bias:
        return each([=](int i) { return a[i] + shifted(1, dropped - 1); });
    case operation::bias_even:
        return each([=](int i) {
            return a[i] + shifted(1, dropped - 1) - 1 + ((a[i] >> dropped) & 1);
        });
    case operation::saturate:
        return each(
            [=](int i) { return std::min(std::max(shifted(a[i], sa), -top), top - 1); });
    case operation::wrap:
        return each(
            [=](int i) { return ((shifted(a[i], sa) + top) & (2 * top - 1)) - top; });
    }
}

void datapath_loop(const hardware_node* nodes, int nnodes, const datapath_memory& memory,
                   int count)
{
    const auto values_of = [&](int index) -> const int64_t* {
        if (index < 0)
            return memory.fractions;
        return nodes[index].op == hardware_node::operation::tap
                   ? memory.input - nodes[index].constant * memory.channels
                   : memory.results + memory.places[index];
    };
    for (int i = 0; i < nnodes; i++)
        operate(nodes[i], memory.results + memory.places[i], values_of(nodes[i].a),
                values_of(nodes[i].b), count);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(datapath_loop);

void datapath(const hardware_node* nodes, int nnodes, const datapath_memory& memory,
              int count)
{
    HWY_DYNAMIC_DISPATCH(datapath_loop)(nodes, nnodes, memory, count);
}

} // namespace gr::fracdelay::kernel::loops
#endif
