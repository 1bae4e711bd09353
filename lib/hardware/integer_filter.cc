// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/integer_filter.h"

#include "design/maths.h"
#include <algorithm>

namespace gr::fracdelay::hardware
{
namespace
{

double gain_before(int period) { return period ? 1 - std::ldexp(1, -period) : 1; }

} // namespace

branches centred(const std::vector<std::vector<double>>& matrix)
{
    const int order = static_cast<int>(matrix[0].size()) - 1;
    branches filter(order + 1);
    for (const auto& row : matrix) {
        std::vector<double> tap(row.rbegin(), row.rend());
        shift_polynomial(tap.data(), order, 0.5);
        for (int power = 0; power <= order; power++)
            filter[power].push_back(std::ldexp(tap[power], -power));
    }
    return filter;
}

std::vector<std::vector<double>> uncentred(const branches& filter)
{
    const int order = static_cast<int>(filter.size()) - 1;
    std::vector<std::vector<double>> matrix(filter[0].size());
    for (size_t k = 0; k < matrix.size(); k++) {
        for (int power = 0; power <= order; power++)
            matrix[k].push_back(std::ldexp(filter[power][k], power));
        shift_polynomial(matrix[k].data(), order, -0.5);
        std::reverse(matrix[k].begin(), matrix[k].end());
    }
    return matrix;
}

integer_filter::integer_filter(const branches& ideal, int bits, int period)
    : period(period)
{
    double largest = 0;
    for (const auto& branch : ideal)
        for (const double value : branch)
            largest = std::max(largest, std::abs(value) * gain_before(period));
    std::frexp(largest, &shift);
    shift -= bits - 1;
    shift += std::llround(std::ldexp(largest, -shift)) == int64_t{ 1 } << (bits - 1);
    for (const auto& branch : ideal) {
        integers.emplace_back();
        // Mirrored values may differ in their last bits, and must not round apart.
        for (const double value : branch)
            integers.back().push_back(std::llround(
                std::ldexp(value * gain_before(period), -shift) * (1 + 1e-13)));
    }
}

branches integer_filter::values(int gain_bits) const
{
    double gain = 1;
    for (int bits = period; bits > 0 && bits < gain_bits; bits *= 2)
        gain *= 1 + std::ldexp(1, -bits);
    branches result;
    for (const auto& branch : integers) {
        result.emplace_back();
        for (const int64_t value : branch)
            result.back().push_back(std::ldexp(static_cast<double>(value) * gain, shift));
    }
    return result;
}

int repeating_period(const branches& filter)
{
    const auto all_whole = [&](int period) {
        const double factor = std::ldexp(gain_before(period), 16 + period);
        return std::all_of(filter.begin(), filter.end(), [&](const auto& branch) {
            return std::all_of(branch.begin(), branch.end(), [&](double value) {
                return std::abs(std::remainder(value * factor, 1)) < 1e-6;
            });
        });
    };
    for (const int period : { 0, 2, 3, 4, 6 })
        if (all_whole(period))
            return period;
    return 0;
}

std::vector<double> taps_at(const branches& filter, double u)
{
    std::vector<double> taps(filter[0].size());
    for (auto branch = filter.rbegin(); branch != filter.rend(); ++branch)
        for (size_t k = 0; k < taps.size(); k++)
            taps[k] = taps[k] * u + (*branch)[k];
    return taps;
}

} // namespace gr::fracdelay::hardware
