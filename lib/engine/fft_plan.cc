// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/fft_plan.h"

#include "design/design_cache.h"
#include "design/maths.h"

namespace gr::fracdelay::kernel
{
namespace
{

std::shared_ptr<const volk::vector<float>> twiddles_for(int bits)
{
    static design_cache<int, std::shared_ptr<const volk::vector<float>>> known(32);
    return known.get(bits, [bits] {
        constexpr int group = loops::group;
        const int count = std::max((1 << bits) / 4, group);
        volk::vector<float> table(6 * static_cast<size_t>(count));
        for (int j = 0; j < count; j++) {
            for (int power = 1; power <= 3; power++) {
                const std::complex<float> w(turn(std::ldexp(-j * power, -bits)));
                const int at = (j / group * 3 + power - 1) * 2 * group + j % group;
                table[at] = w.real();
                table[at + group] = w.imag();
            }
        }
        return std::make_shared<const volk::vector<float>>(std::move(table));
    });
}

} // namespace

fft_plan::fft_plan(int most_bits) : fft_loops(loops::fft())
{
    for (int bits = 0; bits <= most_bits + 1; bits++)
        d_twiddles.push_back(d_tables.emplace_back(twiddles_for(bits))->data());
}

} // namespace gr::fracdelay::kernel
