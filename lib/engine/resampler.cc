// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/resampler.h"

#include "design/require.h"
#include <boost/multiprecision/cpp_int.hpp>

namespace gr::fracdelay::kernel
{
namespace
{

using boost::multiprecision::uint256_t;

constexpr int longest_period = 1 << 24;

struct ratio {
    uint256_t above;
    uint256_t below;
};

ratio exact_ratio(double above, double below)
{
    int above_exponent = 0;
    int below_exponent = 0;
    ratio result{ static_cast<uint64_t>(std::frexp(above, &above_exponent) * 0x1p53),
                  static_cast<uint64_t>(std::frexp(below, &below_exponent) * 0x1p53) };
    result.above <<= std::max(0, above_exponent - below_exponent);
    result.below <<= std::max(0, below_exponent - above_exponent);
    return result;
}

// A rate of 1.3 means 13/10, not the nearest double: 1000 items then give 1300, and not
// 1301. So the ratio is replaced by a simple fraction, if one lies within rounding error
// of it. The candidates are the convergents of its continued fraction.
ratio as_typed(const ratio& exact)
{
    ratio rest = exact;
    ratio older{ 0, 1 };
    ratio convergent{ 1, 0 };
    while (rest.below != 0) {
        const uint256_t term = rest.above / rest.below;
        rest = { rest.below, rest.above % rest.below };
        older = std::exchange(convergent, { term * convergent.above + older.above,
                                            term * convergent.below + older.below });
        if (convergent.below > longest_period)
            break;
        // Euclid's remainder also measures this convergent's error.
        if ((rest.below << 52) <= exact.above * convergent.below)
            return convergent;
    }
    return exact;
}

} // namespace

bool rates::are_possible() const
{
    return in > 0 && out > 0 && out / in <= limits::rate_ratio &&
           in / out <= limits::rate_ratio;
}

rates rates::checked() const
{
    require_positive("in_rate", in);
    require_positive("out_rate", out);
    if (!are_possible())
        refuse("out_rate / in_rate", fmt::format("{} / {}", out, in),
               fmt::format("from 1/{0} to {0}", limits::rate_ratio));
    return *this;
}

position rates::step() const
{
    const auto [above, below] = as_typed(exact_ratio(in, out));
    // Rounded up, so that an output due exactly on an input never falls just before it.
    const uint256_t fixed = ((above << 64) + below - 1) / below;
    return { static_cast<int64_t>(fixed >> 64),
             static_cast<uint64_t>(fixed & UINT64_MAX) };
}

} // namespace gr::fracdelay::kernel
