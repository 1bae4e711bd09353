// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/edge_matcher.h"
#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::fracdelay::kernel
{

//! Rates as near as this are one.
constexpr double same_rate = 0.006;

inline bool is_same(double rate, double other)
{
    return std::abs(rate / other - 1) < same_rate;
}

inline bool is_multiple(double fast, double slow)
{
    return is_same(fast, slow * std::round(fast / slow));
}

//! The same line in frames of one size: the sightings' mean, by their evidence.
struct rate_line : sighting {
    double evidence = 0; //!< a log likelihood ratio against chance
    double time = 0;     //!< the sample around which it was seen
    double spread = 0;   //!< of that time, as a standard deviation
};

using rate_lines = std::vector<rate_line>;

//! The lines that were seen in \p span samples, those with the most evidence first.
rate_lines lines_of(std::vector<sighting> seen, int64_t span);

template <class Test>
const rate_line* first_of(const rate_lines& lines, Test test)
{
    const auto found = std::find_if(lines.begin(), lines.end(), test);
    return found == lines.end() ? nullptr : &*found;
}

} // namespace gr::fracdelay::kernel
