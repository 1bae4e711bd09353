// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/maths.h"

#include <algorithm>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/sin_pi.hpp>

namespace gr::fracdelay
{
namespace
{

// Boost's default of long double costs ten times as much.
using in_double =
    boost::math::policies::policy<boost::math::policies::promote_double<false>>;

} // namespace

double sinc(double x)
{
    return std::abs(x) < 1e-9 ? 1 : boost::math::sin_pi(x, in_double()) / (pi * x);
}

double kaiser(double beta, double x)
{
    return boost::math::cyl_bessel_i(0, beta * std::sqrt(std::max(0.0, 1 - x * x)),
                                     in_double());
}

int count_multiplies(std::vector<double> taps)
{
    constexpr double same = 1e-9; // relative
    for (double& tap : taps)
        tap = std::abs(tap);
    std::sort(taps.begin(), taps.end());

    int count = 0;
    double previous = 1e-15 * taps.back(); // anything smaller is a rounded zero
    for (const double magnitude : taps) {
        if (magnitude <= previous * (1 + same))
            continue;
        previous = magnitude;
        const double exponent = std::log2(magnitude);
        count += std::abs(exponent - std::round(exponent)) > same;
    }
    return count;
}

void shift_polynomial(double* coefficients, int order, double shift)
{
    for (int done = 0; done < order; done++)
        for (int power = order - 1; power >= done; power--)
            coefficients[power] += shift * coefficients[power + 1];
}

} // namespace gr::fracdelay
